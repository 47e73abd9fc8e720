# The ODE scheme: the target is driven by the measured force alone, and the rig follows it.
#
#   f ──► TARGET ── ã, v̂, p̂ ──► CONTROL ──► MOTOR ──► RIG ◄──► WALL ──► f
title: ORU insertion, ODE scheme
extends: base.yaml

blocks:
  measured:
    type: force_sensor
    model: rig_arm
    mount: [0, 0, -0.5]
    tool: {mass: tool_mass, centre: [0, 0, -0.25]}
    compensation: {mass: tool_mass + tool_mass_error, centre: [0, 0, -0.25]}
    std: force_noise * [1, 1, 1, 0.1, 0.1, 0.1]
    period: control_period
    inputs: {force: wall, pose: rig.pose}
  target:
    type: simulator_ode
    model: arm
    period: control_period
    inputs: {torque: drive, force: measured.force}
  control:
    type: controller
    model: rig_arm
    period: control_period
    bandwidth: omega_p
    model_error: model_error
    inputs: {q: rig.q, v: rig.v, force: measured.force,
             acceleration: target.acceleration, velocity: target.velocity, pose: target.pose}
  motor: {type: actuator, bandwidth: omega_a, input: control}
  rig: {type: robot, model: rig_arm, dry_friction: rig_friction, inputs: {torque: motor, force: wall}}
  mismatch:                   # the force error, e_f = f − λ
    type: expression
    value: target.inertia @ (target.acceleration - rig.acceleration)
  safety:
    type: guard
    model: rig_arm
    max_force: 1 kN
    max_moment: 500 N·m
    max_speed: 0.1 m/s
    max_error: 10 mm
    workspace: {lower: -0.3 m, upper: 0.3 m}
    min_singular_value: 0.05
    inputs: {force: measured.force, velocity: rig.velocity, pose: rig.pose, q: rig.q,
             error: "pose_difference(rig.pose, target.pose)"}
