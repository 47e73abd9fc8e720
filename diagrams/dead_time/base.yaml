# A free mass meets a wall, played by a rig that takes poses and follows them late.
# This is what the truth and all four laws share.
format: 1
step: 0.1 ms
duration: 2 s
log_period: 1 ms

parameters:
  # The target and the wall
  mass: 1000 kg
  approach_speed: 0.05 m/s
  preload: 0 N                # pushes the mass against the wall
  wall_stiffness: 2e5 N/m
  wall_damping: 0 N·s/m
  # The rig
  dead_time: 16 ms
  servo_bandwidth: inf        # of a first-order servo; inf leaves a pure delay
  control_period: 0 s         # of the force samples and the commands; 0 is continuous
  force_noise: 0 N            # standard deviation of each sample
  # What the compensators believe. A period adds half of itself to the force and all to the pose.
  model_error: 0              # the share by which all three estimates are too high
  lag_estimate: (dead_time + 1 / servo_bandwidth + 1.5 * control_period) * (1 + model_error)
  stiffness_estimate: wall_stiffness * (1 + model_error)
  damping_estimate: wall_damping * (1 + model_error)
  estimate_on_line: 0         # 1 fits the stiffness and the damping during the contact

ideal:                        # a perfect rig, for `compare --budget`
  dead_time: 0 s
  servo_bandwidth: inf
  control_period: 0 s
  force_noise: 0 N
  model_error: 0

models:
  body: {type: mass, mass: mass}

blocks:
  target:
    type: robot
    model: body
    initial: {q: -approach_speed * 0.1 s, v: approach_speed}
    inputs: {torque: preload, force: wall}
  wall:
    type: contact
    stiffness: wall_stiffness
    damping: wall_damping
    inputs: {pose: target.pose, velocity: target.velocity}

log:
  position: target.pose
  velocity: target.velocity
  rig_position: {signal: target.pose, unit: m}
  force: wall
  energy: 0 J                 # that the rig has added

metrics:
  restitution: -final(velocity) / approach_speed   # of one bounce, so without a preload
  peak_force: max(abs(force))
  contact_time: integral(force < 0)
  added_energy: final(energy)
