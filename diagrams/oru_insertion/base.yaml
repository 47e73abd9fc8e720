# A flexible arm of seven joints inserts a misaligned 600 kg orbital replacement unit (ORU).
# This is what the truth and both schemes share. Every figure is assumed: none is flight data.
#
# Poses and forces are in the frame in which the arm believes the socket to be, with z pointing in.
# The tip is the centre of the ball that ends the unit's guide pin. A chamfer steers the pin into
# its bore, and three pads then seat on the socket's face.
format: 1
step: 1 ms
duration: 30 s
log_period: 10 ms

parameters:
  # The target
  payload_mass: 600 kg
  payload_inertia: 100 kg·m²
  motor_inertia: 3000 kg·m²
  joint_stiffness: 1e6 N·m/rad
  joint_damping: 1e4 N·m·s/rad
  rate_gain: 2e5 N·m·s/rad
  steering_gain: 0.2 1/s      # holds the tip on the believed axis, and the unit square to it
  accommodation: 3e-5 m/(N·s)
  angular_accommodation: 2.5e-4 rad/(N·m·s)
  # The task
  standoff: 80 mm             # of the tip from the socket's face, at the start
  approach_speed: 20 mm/s
  insert_speed: 10 mm/s
  hold_speed: 15 mm/s         # still commanded once seated, which keeps a preload
  settled_by: 25 s
  # The socket, and how far it is from where the arm believes it to be
  offset_x: 8 mm
  offset_y: -5 mm
  tilt_x: 0.5 deg
  tilt_y: 0.5 deg
  pin_radius: 20 mm
  clearance: 0.5 mm
  chamfer: 15 mm
  pin_length: 60 mm           # from the tip back to the three pads on which the unit seats
  pad_circle: 0.3 m           # their distance from the pin
  contact_stiffness: 1e5 N/m
  contact_damping: 2000 N·s/m
  friction: 0.2
  # The rig
  tool_mass: 150 kg
  tool_mass_error: 0 kg       # of the force sensor's weight compensation
  omega_a: 50 Hz              # of the actuator; inf is an ideal one
  omega_p: 10 rad/s           # of the drift loop
  control_period: 0 s         # 0 is continuous
  force_noise: 0 N            # standard deviation of each sample; a tenth of it in N·m
  rig_friction: 0 N·m         # dry, in each of its drives
  model_error: 0              # the share by which the controller overestimates its inertia and weight

  start_pose: "[0, 0, -standoff]"
  home_pose: [0, 0, -80 mm]   # of both tips with the joints at `home`, which fixes both bases
  socket_pose: concat([offset_x, offset_y, 0], rpy(tilt_x, tilt_y, 0))
  seat: socket_pose[:3] + rotate(socket_pose, [0, 0, pin_length])

ideal:                        # a perfect rig, for `compare --budget`
  omega_a: inf
  control_period: 0 s
  force_noise: 0 N
  tool_mass_error: 0 kg
  rig_friction: 0 N·m
  model_error: 0

models:
  arm:
    type: urdf
    file: robots/space_arm.urdf
    gravity: [0, 0, 0]
    home: [0.3, 0.5, 0.8, -1.6, 0.7, 0.6, 0.2]
    worksite: {pose: start_pose, home_pose: home_pose}
    rotor_inertia: motor_inertia
    flexible: {stiffness: joint_stiffness, damping: joint_damping}
    tool: {tip: [0, 0, 1], mass: payload_mass, centre: [0, 0, 0.5], inertia: payload_inertia}
  rig_arm:
    type: urdf
    file: robots/ground_arm.urdf
    home: [0, -1.4, 1.9, 0, -0.9, 0]
    worksite: {pose: start_pose, home_pose: home_pose}
    rotor_inertia: [600, 700, 500, 100, 100, 60]
    tool: {tip: [0, 0, 0.5], mass: tool_mass, centre: [0, 0, 0.25], inertia: [5, 5, 3]}

blocks:
  plan:
    type: sequence
    phases:
      approach: {output: approach_speed, until: "target.pose[2] > -pin_radius"}
      insert: {output: insert_speed, until: "target.pose[2] > pin_length - 2 mm"}
      hold: {output: hold_speed}
  command:                    # the tip's rates
    type: expression
    value: concat(-steering_gain * target.pose[:2], plan.value, -steering_gain * rotation_vector(target.pose))
  drive:                      # the target's own controller
    type: resolved_rate
    model: arm
    gain: rate_gain
    accommodation: concat(accommodation * ones(3), angular_accommodation * ones(3))
    inputs: {q: target.q, v: target.v, command: command, force: measured.force}
  wall:
    type: contact
    frame: socket_pose
    hole: {radius: pin_radius + clearance, chamfer: chamfer, chamfer_angle: 30 deg}
    points:
      - [0, 0, 0]
      - [pad_circle, 0, -pin_length]
      - [-pad_circle / 2, pad_circle * sqrt(3) / 2, -pin_length]
      - [-pad_circle / 2, -pad_circle * sqrt(3) / 2, -pin_length]
    radius: [pin_radius, 0, 0, 0]
    stiffness: contact_stiffness
    damping: contact_damping
    friction: friction
    inputs: {pose: rig.pose, velocity: rig.velocity, mobility: rig.mobility}

log:
  position: {signal: "rig.pose[:3]", unit: m}
  attitude: {signal: rotation_vector(rig.pose), unit: rad}
  force: wall
  phase: plan.phase
  target_q: target.q
  rig_q: {signal: rig.q, unit: rad}
  pose_error: {signal: "pose_difference(rig.pose, target.pose)", unit: "m, rad"}
  force_error: {signal: mismatch, unit: "N, N·m"}
  torque: control

metrics:
  peak_force: max(norm(force[:3]))
  peak_moment: max(norm(force[3:]))
  preload: final(-force[2])
  seat_error: final(norm(position - seat))
  seat_angle: final(norm(attitude[:2] - [tilt_x, tilt_y]))
  force_ripple: max(norm(force[:3]), when=t >= settled_by) - min(norm(force[:3]), when=t >= settled_by)
  seated_at: first_time(phase == 2)
  peak_pose_error: max(norm(pose_error[:3]))
  peak_force_error: max(norm(force_error[:3]))

requirements:
  gentle: peak_force < 200 N and peak_moment < 60 N·m
  seated: seat_error < 2 mm and seat_angle < 0.3 deg
  in_time: seated_at < 20 s
  held: preload > 30 N
  quiet: force_ripple < 10 N
  follows: peak_pose_error < 1 mm
