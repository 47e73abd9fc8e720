# A flexible joint under rate control meets a wall. This is what the truth and both schemes share.
format: 1
step: 0.1 ms
duration: 4 s
log_period: 1 ms

parameters:
  # The target
  link_inertia: 0.05 kg·m²
  motor_inertia: 0.1 kg·m²
  joint_stiffness: 3 N·m/rad
  joint_damping: 0.1 N·m·s/rad
  arm_length: 0.3 m
  rate_gain: 5 N·m·s/rad
  accommodation: 0.032 m/(N·s)
  approach_speed: 0.05 m/s
  # The wall
  wall_position: 0.03 m
  wall_stiffness: 2000 N/m
  wall_damping: 20 N·s/m
  # The rig
  inertia_ratio: 1            # Q, the target's tip inertia over the rig's
  omega_a: 25 rad/s           # of the actuator; inf is an ideal one
  omega_p: 10 rad/s           # of the drift loop; 0 is the plain law
  force_gain: 0 1/kg          # Gf, on the force error
  control_period: 0 s         # 0 is continuous
  disturbance: 0 N            # on the rig's tip, and not measured
  force_noise: 0 N            # standard deviation of each sample
  rig_friction: 0 N·m         # dry, in its drive
  model_error: 0              # the share by which the controller overestimates its inertia and weight

ideal:                        # a perfect rig, for `compare --budget`
  omega_a: inf
  control_period: 0 s
  force_noise: 0 N
  disturbance: 0 N
  rig_friction: 0 N·m
  model_error: 0

models:
  flexible:
    type: flexible_joint
    link_inertia: link_inertia
    motor_inertia: motor_inertia
    stiffness: joint_stiffness
    damping: joint_damping
    motor_damping: 0.05 N·m·s/rad
    length: arm_length
  rigid:
    type: rigid_joint
    inertia: link_inertia / inertia_ratio
    damping: 0.022 N·m·s/rad
    weight: 0.5 N·m
    length: arm_length

blocks:
  drive:                      # the target's own controller
    type: resolved_rate
    model: flexible
    gain: rate_gain
    accommodation: accommodation
    inputs: {q: target.q, v: target.v, command: approach_speed, force: measured}
  wall:
    type: contact
    position: wall_position
    stiffness: wall_stiffness
    damping: wall_damping
    inputs: {pose: rig.pose, velocity: rig.velocity}
  mismatch:                   # the force error, e_f = f − λ
    type: expression
    value: target.inertia @ (target.acceleration - rig.acceleration)

log:
  position: rig.pose
  force: wall
  motor_angle: {signal: "target.q[1]", unit: rad}
  pose_error: rig.pose - target.pose
  force_error: {signal: mismatch, unit: N}
  torque: control

metrics:
  peak_force: max(abs(force))
  final_force: final(force)
  first_contact: first_time(force < 0)
  contact_time: integral(force < 0)
  peak_torque: max(abs(torque))
  peak_pose_error: max(abs(pose_error))
  peak_force_error: max(abs(force_error))

requirements:
  gentle: peak_force < 2 N
