# A servicer in orbit closes on a client that has two solar arrays and a half-full tank. Thrusters
# steer the probe towards the port and wheels hold the attitude, and then it coasts into the cone.
# This is laid over the study `docking`, whose mechanism and rig it keeps. Every figure is assumed.
format: 1
duration: 25 s

parameters:
  orbit_rate: 0.00113 rad/s
  standoff: 0.4 m
  offset_x: 100 mm
  rig_home_pose: concat([100 mm, -30 mm, -0.4 m], rpy(1 deg, -1 deg, 1 deg))
  approach_speed: 0 m/s       # at the start
  closing_speed: 0.1 m/s      # which the thrusters give it
  coast: 0.1 m                # before the cone's opening, where they stop
  thrust: 200 N
  min_impulse: 4 N·s
  array_frequencies: [0.3 Hz, 0.33 Hz, 1.2 Hz]
  array_damping: 0.005
  slosh_mass: 400 kg
  slosh_frequency: 0.1 Hz
  axes: [[1, 0, 0], [0, 1, 0], [0, 0, 1]]

models:
  pair:
    orbit: {rate: orbit_rate}
    chaser:
      wheels: {axes: axes, inertia: 0.16, max_torque: 1 N·m, max_speed: 6000 rpm}
    client:
      worksite: {pose: "concat([0, 0, 0], rpy(-90 deg, 0, 0))"}    # z points along the orbit
      modes:                  # the arrays lie along x
        frequency: array_frequencies
        damping_ratio: array_damping
        participation:
          - [0, 0, 12, 0, 0, 0]       # both flap one way
          - [0, 0, 0, 0, 60, 0]       # they flap against each other
          - [0, 0, 0, 0, 0, 50]       # they swing in their plane
      slosh:
        - {mass: slosh_mass, frequency: slosh_frequency, damping_ratio: 0.02, position: [0, 0, 0.5]}

blocks:
  wanted:                     # the probe's velocity, as seen from the port
    type: expression
    value: concat(-0.3 * target.pose[:2], closing_speed)
  jets:                       # each pushes through the centre of mass
    type: thrusters
    positions: [[-1, 0, 0], [1, 0, 0], [0, -1, 0], [0, 1, 0], [0, 0, -1], [0, 0, 1]]
    directions: [[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0], [0, 0, 1], [0, 0, -1]]
    thrust: thrust
    min_impulse: min_impulse
    period: 100 ms
    inputs:
      demand: concat(2 * chaser_mass * (wanted - target.velocity[:3]), zeros(3)) * (target.pose[2] < -coast)
  hold:
    type: attitude_hold
    inertia: chaser_inertia
    bandwidth: 0.2 rad/s
    wheel_axes: axes
    inputs: {pose: target.chaser_pose, velocity: target.chaser_velocity}
  target:
    inputs: {chaser_force: jets.force, chaser_wheel_torque: hold.wheel_torque * (1 - latch.closed)}

log:
  arrays: target.client_modes
  slosh: target.client_slosh
  wheel_speed: target.chaser_wheel_speed
  thrust_force: jets.force

metrics:
  impulse: integral(thrust * sum(jets.on))
  peak_slosh: max(norm(slosh))
  peak_arrays: max(norm(arrays))
