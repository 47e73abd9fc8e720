# A six-joint rig emulates a seven-joint flexible arm, which presses one point against a plane.
# Poses are in a frame at the start of both tips, whose z points at the plane. Figures are assumed.
format: 1
step: 1 ms
duration: 10 s
log_period: 10 ms

parameters:
  payload: 600 kg
  joint_stiffness: 1e6 N·m/rad
  approach_speed: 0.01 m/s
  gap: 10 mm
  wall_stiffness: 1e5 N/m
  wall_damping: 2000 N·s/m
  omega_a: 50 Hz
  omega_p: 10 rad/s

models:
  arm:
    type: urdf
    file: robots/space_arm.urdf
    gravity: [0, 0, 0]
    home: [0.3, 0.5, 0.8, -1.6, 0.7, 0.6, 0.2]
    worksite: {pose: [0, 0, 0]}
    rotor_inertia: 3000
    flexible: {stiffness: joint_stiffness, damping: 1e4}
    tool: {tip: [0, 0, 1], mass: payload, centre: [0, 0, 0.5], inertia: 100}
  rig_arm:
    type: urdf
    file: robots/ground_arm.urdf
    home: [0, -1.4, 1.9, 0, -0.9, 0]
    worksite: {pose: [0, 0, 0]}
    rotor_inertia: [600, 700, 500, 100, 100, 60]
    tool: {tip: [0, 0, 0.5], mass: 150, centre: [0, 0, 0.25], inertia: [5, 5, 3]}

blocks:
  drive:
    type: resolved_rate
    model: arm
    gain: 6e4
    accommodation: 5e-5
    inputs: {q: target.q, v: target.v, command: "[0, 0, approach_speed, 0, 0, 0]", force: wall}
  plane:
    type: contact
    position: gap
    stiffness: wall_stiffness
    damping: wall_damping
    inputs: {pose: "rig.pose[2]", velocity: "rig.velocity[2]"}
  wall: {type: expression, value: "[0, 0, plane, 0, 0, 0]"}

log:
  position: rig.pose[:3]
  force: plane

metrics:
  peak_force: max(abs(force))
  final_force: final(force)

requirements:
  gentle: peak_force < 500 N
