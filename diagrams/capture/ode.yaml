# The ODE scheme: each craft is driven by the force measured on its own rig, which follows it.
#
#   f ──► TARGET ──► CONTROL ──► MOTOR ──► RIG ◄──► WALL, LATCH ◄──► CLIENT_RIG ◄── ... ◄── CLIENT
title: Capture, ODE scheme
extends: base.yaml

blocks:
  # The servicer's side
  measured: &sensor
    type: force_sensor
    model: rig_arm
    mount: [0, 0, -0.5]
    tool: {mass: tool_mass, centre: [0, 0, -0.25]}
    compensation: {mass: tool_mass + tool_mass_error, centre: [0, 0, -0.25]}
    std: force_noise * [1, 1, 1, 0.1, 0.1, 0.1]
    period: control_period
    inputs: {force: load, pose: rig.pose}
  target:
    type: simulator_ode
    model: servicer
    period: control_period
    inputs: {torque: drive, base_force: jets.force, force: measured.force}
  control: &controller
    type: controller
    model: rig_arm
    period: control_period
    bandwidth: omega_p
    model_error: model_error
    inputs: {q: rig.q, v: rig.v, force: measured.force,
             acceleration: target.acceleration, velocity: target.velocity, pose: target.pose}
  motor: {type: actuator, bandwidth: omega_a, input: control}
  rig: {type: robot, model: rig_arm, dry_friction: rig_friction, inputs: {torque: motor, force: load}}
  safety: &guard
    type: guard
    model: rig_arm
    max_force: 1 kN
    max_moment: 500 N·m
    max_error: 10 mm
    workspace: {lower: -0.5 m, upper: 0.5 m}
    min_singular_value: 0.05
    inputs: {force: measured.force, pose: rig.pose, q: rig.q, error: "pose_difference(rig.pose, target.pose)"}

  # The client's side
  client_measured: {<<: *sensor, model: client_rig_arm, inputs: {force: client_load, pose: client_rig.pose}}
  client:
    type: simulator_ode
    model: satellite
    period: control_period
    initial: {velocity: client_velocity}
    inputs: {force: client_measured.force}
  client_control:
    <<: *controller
    model: client_rig_arm
    inputs: {q: client_rig.q, v: client_rig.v, force: client_measured.force,
             acceleration: client.acceleration, velocity: client.velocity, pose: client.pose}
  client_motor: {type: actuator, bandwidth: omega_a, input: client_control}
  client_rig:
    type: robot
    model: client_rig_arm
    dry_friction: rig_friction
    initial: {velocity: client_velocity}
    inputs: {torque: client_motor, force: client_load}
  client_safety:
    <<: *guard
    model: client_rig_arm
    inputs: {force: client_measured.force, pose: client_rig.pose, q: client_rig.q,
             error: "pose_difference(client_rig.pose, client.pose)"}
