# An arm on a free-floating craft touches a surface, and the craft recoils. The rig emulates it in
# the ODE scheme. Every figure is assumed.
#
#   f ──► TARGET (craft, arm) ── ã, v̂, p̂ ──► CONTROL ──► MOTOR ──► RIG ◄──► WALL ──► f
#
# Poses are in an inertial frame at the start of both tips, whose z points at the surface.
format: 1
title: An arm on a free-floating base
step: 1 ms
duration: 20 s
log_period: 10 ms

parameters:
  craft_mass: 20 tonne
  craft_inertia: [2e5, 3e5, 3e5]
  payload_mass: 600 kg
  approach_speed: 10 mm/s     # of the tip, as seen from the craft
  accommodation: 1e-4 m/(N·s)
  gap: 20 mm
  wall_stiffness: 1e5 N/m
  wall_damping: 2000 N·s/m
  omega_a: 50 Hz              # of the actuator; inf is an ideal one
  omega_p: 10 rad/s           # of the drift loop

models:
  arm:
    type: urdf
    file: robots/space_arm.urdf
    base: free
    gravity: [0, 0, 0]
    links: {base: {mass: craft_mass, centre: [0, 0, -2], inertia: craft_inertia}}
    home: [0.3, 0.5, 0.8, -1.6, 0.7, 0.6, 0.2]
    worksite: {pose: [0, 0, 0]}
    rotor_inertia: 250
    tool: {tip: [0, 0, 1], mass: payload_mass, centre: [0, 0, 0.5], inertia: 100}
  rig_arm:
    type: urdf
    file: robots/ground_arm.urdf
    home: [0, -1.4, 1.9, 0, -0.9, 0]
    worksite: {model: arm}
    rotor_inertia: [600, 700, 500, 100, 100, 60]
    tool: {tip: [0, 0, 0.5], mass: 150, centre: [0, 0, 0.25], inertia: [5, 5, 3]}

blocks:
  drive:                      # the target's own controller, which does not allow for the recoil
    type: resolved_rate
    model: arm
    gain: 2e5
    accommodation: accommodation
    inputs: {q: target.q, v: target.v, command: "[0, 0, approach_speed, 0, 0, 0]", force: wall}
  target: {type: simulator_ode, model: arm, inputs: {torque: drive, force: wall}}
  control:
    type: controller
    model: rig_arm
    bandwidth: omega_p
    inputs: {q: rig.q, v: rig.v, force: wall,
             acceleration: target.acceleration, velocity: target.velocity, pose: target.pose}
  motor: {type: actuator, bandwidth: omega_a, input: control}
  rig: {type: robot, model: rig_arm, inputs: {torque: motor, force: wall}}
  wall:
    type: contact
    points: [0, 0, 0]
    direction: [0, 0, 1]
    position: gap
    stiffness: wall_stiffness
    damping: wall_damping
    inputs: {pose: rig.pose, velocity: rig.velocity, mobility: rig.mobility}
  base_start: {type: integrator, input: 0, initial: "target.q[:7]"}

log:
  position: {signal: "rig.pose[:3]", unit: m}
  force: wall
  base_motion: {signal: "pose_difference(target.q[:7], base_start)", unit: "m, rad"}
  pose_error: {signal: "pose_difference(rig.pose, target.pose)", unit: "m, rad"}

metrics:
  peak_force: max(norm(force[:3]))
  first_contact: first_time(force[2] < 0)
  base_shift: max(norm(base_motion[:3]))
  base_turn: max(norm(base_motion[3:]))
  peak_pose_error: max(norm(pose_error[:3]))

requirements:
  gentle: peak_force < 150 N
  keeps_pointing: base_turn < 2 deg
  follows: peak_pose_error < 0.1 mm
