# A probe on a 3 t chaser meets a cone on a 5 t client. Both float free, and the probe either
# latches or bounces off. This is what the truth and both schemes share. Every figure is assumed.
#
# The laboratory stands for the client's port: the cone is fixed, with its opening at the origin and
# z pointing in, and the rig's tip moves as the centre of the probe's head does relative to it.
format: 1
step: 1 ms
duration: 15 s
log_period: 10 ms

parameters:
  # The two craft
  chaser_mass: 3000 kg
  client_mass: 5000 kg
  chaser_inertia: [4000, 4000, 2500]      # kg·m², about x, y and the docking axis z
  client_inertia: [12000, 12000, 6000]
  probe_length: 2 m           # from the chaser's centre of mass
  port_distance: 2.5 m        # from the client's
  # The probe at the start, relative to the port
  standoff: 50 mm
  offset_x: 50 mm
  offset_y: -30 mm
  tilt_x: 1 deg
  tilt_y: -1 deg
  roll: 1 deg
  approach_speed: 0.1 m/s
  speed_x: 5 mm/s
  speed_y: 0 mm/s
  rate_x: 0 deg/s
  rate_y: 0.1 deg/s
  roll_rate: 0 deg/s
  # The mechanism
  probe_radius: 40 mm
  cone_radius: 0.2 m
  cone_angle: 35 deg          # between its wall and its axis
  contact_stiffness: 1e5 N/m
  contact_damping: 2000 N·s/m
  friction: 0.1
  capture_distance: 20 mm
  capture_angle: 6 deg
  capture_speed: 0.2 m/s
  latch_stiffness: 1e4 N/m
  latch_damping: 5e3 N·s/m
  latch_angular_stiffness: 1e4 N·m/rad
  latch_angular_damping: 2e3 N·m·s/rad
  # The rig
  tool_mass: 150 kg
  tool_mass_error: 0 kg       # of the force sensor's weight compensation
  omega_a: 50 Hz              # of the actuator; inf is an ideal one
  omega_p: 10 rad/s           # of the drift loop
  control_period: 0 s         # 0 is continuous
  force_noise: 0 N            # standard deviation of each sample; a tenth of it in N·m
  rig_friction: 0 N·m         # dry, in each of its drives
  model_error: 0              # the share by which the controller overestimates its inertia and weight

  start_pose: concat([offset_x, offset_y, -standoff], rpy(tilt_x, tilt_y, roll))
  # The rig's tip with its joints at `home`. This fixes its base, wherever the probe starts.
  rig_home_pose: concat([50 mm, -30 mm, -50 mm], rpy(1 deg, -1 deg, 1 deg))
  start_velocity: [speed_x, speed_y, approach_speed, rate_x, rate_y, roll_rate]
  seat: [0, 0, cone_radius / tan(cone_angle) - probe_radius / sin(cone_angle) - 5 mm]

ideal:                        # a perfect rig, for `compare --budget`
  omega_a: inf
  control_period: 0 s
  force_noise: 0 N
  tool_mass_error: 0 kg
  rig_friction: 0 N·m
  model_error: 0

models:
  pair:
    type: two_bodies
    chaser: {type: free_body, mass: chaser_mass, inertia: chaser_inertia, tip: [0, 0, probe_length]}
    client: {type: free_body, mass: client_mass, inertia: client_inertia, tip: [0, 0, -port_distance]}
  rig_arm:
    type: urdf
    file: robots/ground_arm.urdf
    home: [0, -1.4, 1.9, 0, -0.9, 0]
    worksite: {pose: start_pose, home_pose: rig_home_pose}
    rotor_inertia: [600, 700, 500, 100, 100, 60]
    tool: {tip: [0, 0, 0.5], mass: tool_mass, centre: [0, 0, 0.25], inertia: [5, 5, 3]}

blocks:
  wall:
    type: contact
    cone: {radius: cone_radius, half_angle: cone_angle}
    radius: probe_radius
    stiffness: contact_stiffness
    damping: contact_damping
    friction: friction
    slip_speed: 5 mm/s
    inputs: {pose: rig.pose, velocity: rig.velocity, mobility: rig.mobility}
  latch:
    type: latch
    seat: seat
    capture_distance: capture_distance
    capture_angle: capture_angle
    capture_speed: capture_speed
    stiffness: latch_stiffness
    damping: latch_damping
    angular_stiffness: latch_angular_stiffness
    angular_damping: latch_angular_damping
    inputs: {pose: rig.pose, velocity: rig.velocity, mobility: rig.mobility}
  load: {type: expression, value: wall + latch.force}

log:
  position: {signal: "rig.pose[:3]", unit: m}
  attitude: {signal: rotation_vector(rig.pose), unit: rad}
  velocity: rig.velocity
  force: load
  latched: latch.closed
  target_q: target.q
  rig_q: {signal: rig.q, unit: rad}
  pose_error: {signal: "pose_difference(rig.pose, target.pose)", unit: "m, rad"}
  force_error: {signal: mismatch, unit: "N, N·m"}
  torque: control

stop_when: position[2] < -standoff - 0.1 m    # it has bounced off

metrics:
  captured: final(latched)
  capture_time: first_time(latched)
  peak_force: max(norm(force[:3]))
  peak_moment: max(norm(force[3:]))
  peak_angle: max(norm(attitude))
  final_speed: final(norm(velocity[:3]))
  peak_pose_error: max(norm(pose_error[:3]))
  peak_force_error: max(norm(force_error[:3]))

requirements:
  latches: captured == 1
  gentle: peak_force < 2500 N and peak_moment < 1500 N·m
  at_rest: final_speed < 2 mm/s
  follows: peak_pose_error < 2 mm
