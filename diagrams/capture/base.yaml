# An arm on a free servicer grapples a tumbling client, stiffens its grip, and stops the tumble with
# thrusters. This is what the truth and both schemes share. Every figure is assumed.
#
# Poses and forces are in an inertial frame, in which both craft start at rest. The gripper starts
# near its origin and points along z. The client's fixture is a pin, which points back at it.
format: 1
step: 1 ms
duration: 12 s
log_period: 10 ms

parameters:
  # The client
  client_mass: 2000 kg
  client_inertia: [2500, 3000, 2000]
  fixture_distance: 1 m       # from its centre of mass
  tumble_rate: 2 deg/s
  tumble_axis: [1, 1, 1]      # of any length
  # The servicer
  servicer_mass: 1500 kg      # without its arm
  servicer_inertia: [1500, 1500, 1200]
  rate_gain: 1.5e4 N·m·s/rad
  steering_gain: 2 1/s
  standoff: 120 mm
  closing_speed: 40 mm/s
  camera_error: [15 mm, -10 mm]   # of where it sees the fixture, across the pin
  thrust: 22 N
  min_impulse: 0.2 N·s
  # The gripper
  contact_stiffness: 5e4 N/m
  contact_damping: 500 N·s/m
  friction: 0.2
  soft_grip: 2000 N/m
  stiff_grip: 5e4 N/m
  stiffening_time: 2 s
  # The rigs
  tool_mass: 150 kg
  tool_mass_error: 0 kg       # of the force sensors' weight compensation
  omega_a: 50 Hz              # of the actuators; inf is an ideal one
  omega_p: 10 rad/s           # of the drift loops
  control_period: 0 s         # 0 is continuous
  force_noise: 0 N            # standard deviation of each sample; a tenth of it in N·m
  rig_friction: 0 N·m         # dry, in each of their drives
  model_error: 0              # the share by which the controllers overestimate inertia and weight

  facing: concat(zeros(3), rpy(180 deg, 0, 0))    # the gripper's seat, in the fixture's frame
  spin: tumble_rate * tumble_axis / norm(tumble_axis)
  start_pose: "[0, 0, -standoff]"
  client_velocity: concat(cross(spin, [0, 0, -fixture_distance]), spin)

ideal:                        # perfect rigs, for `compare --budget`
  omega_a: inf
  control_period: 0 s
  force_noise: 0 N
  tool_mass_error: 0 kg
  rig_friction: 0 N·m
  model_error: 0

models:
  servicer:
    type: urdf
    file: robots/servicer.urdf
    base: free
    gravity: [0, 0, 0]
    links: {craft: {mass: servicer_mass, inertia: servicer_inertia}}
    home: [0, -0.6, 1.6, 0, -1, 0]
    worksite: {pose: start_pose}
    rotor_inertia: 50
    tool: {tip: [0, 0, 0.3], mass: 10 kg, centre: [0, 0, 0.15], inertia: 0.1}
  satellite:
    type: free_body
    mass: client_mass
    inertia: client_inertia
    tip: [0, 0, fixture_distance]
    worksite: {pose: facing}
  rig_arm: &ground_robot
    type: urdf
    file: robots/ground_arm.urdf
    home: [0, -1.2, 2, 0, -0.8, 0]
    worksite: {pose: start_pose, home_pose: [0, 0, -120 mm]}
    rotor_inertia: [600, 700, 500, 100, 100, 60]
    tool: {tip: [0, 0, 0.5], mass: tool_mass, centre: [0, 0, 0.25], inertia: [5, 5, 3]}
  client_rig_arm: {<<: *ground_robot, worksite: {pose: facing, home_pose: facing}}

blocks:
  plan:
    type: sequence
    phases:
      approach: {output: 0, until: latch.closed}
      stiffen: {output: 1, duration: stiffening_time}
      detumble: {output: 1}
  grip: {type: integrator, input: plan.value / stiffening_time, upper: 1}
  aim:                        # it closes on where the camera sees the fixture
    type: expression
    value: compose(client.pose, compose(facing, concat(camera_error, min(closing_speed * t - standoff, 0))))
  drive:                      # it eases in, follows the aim until the grip is stiff, and then brakes
    type: resolved_rate
    model: servicer
    gain: rate_gain
    inputs:
      q: target.q
      v: target.v
      command: min(2 * t, 1 - grip) * (client.velocity + steering_gain * pose_difference(aim, target.pose))
  wall:
    type: solid_contact
    body:                     # a cup, whose mouth is the tip
      - {cylinder: {radius: 70 mm, length: 80 mm, facets: 8}, pose: [0, 0, -40 mm]}
      - {cylinder: {radius: [22 mm, 60 mm], length: 70 mm, facets: 8}, pose: [0, 0, -35 mm], cut: true}
    against: {cylinder: {radius: 20 mm, length: 60 mm, facets: 8}, pose: [0, 0, 30 mm]}
    stiffness: contact_stiffness
    damping: contact_damping
    friction: friction
    skin: 2 mm
    inputs: &both_tips
      {pose: rig.pose, velocity: rig.velocity, mobility: rig.mobility,
       other_pose: client_rig.pose, other_velocity: client_rig.velocity, other_mobility: client_rig.mobility}
  latch:
    type: latch
    seat: facing
    capture_distance: 15 mm
    capture_angle: 5 deg
    capture_speed: 0.1 m/s
    stiffness: soft_grip + grip * (stiff_grip - soft_grip)
    damping: 1000 N·s/m
    angular_stiffness: 0.2 m^2 * (soft_grip + grip * (stiff_grip - soft_grip))
    angular_damping: 500 N·m·s/rad
    inputs: *both_tips
  load: {type: expression, value: wall + latch.force}
  client_load: {type: expression, value: wall.reaction + latch.reaction}
  brake:
    type: attitude_hold
    inertia: [1.5e4, 1.5e4, 4000]   # of both craft together, roughly
    bandwidth: 0
    rate_gain: 1 1/s
    inputs: {pose: target.base_pose, velocity: target.base_velocity}
  jets:                       # a couple about each axis, in each direction
    type: thrusters
    positions: [[0, 1, 0], [0, -1, 0], [0, 1, 0], [0, -1, 0], [0, 0, 1], [0, 0, -1],
                [0, 0, 1], [0, 0, -1], [1, 0, 0], [-1, 0, 0], [1, 0, 0], [-1, 0, 0]]
    directions: [[0, 0, 1], [0, 0, -1], [0, 0, -1], [0, 0, 1], [1, 0, 0], [-1, 0, 0],
                 [-1, 0, 0], [1, 0, 0], [0, 1, 0], [0, -1, 0], [0, -1, 0], [0, 1, 0]]
    thrust: thrust
    min_impulse: min_impulse
    period: 100 ms
    enabled: plan.phase == 2
    inputs: {demand: brake.force}

log:
  position: {signal: "rig.pose[:3]", unit: m}
  attitude: {signal: rotation_vector(rig.pose), unit: rad}
  client_position: {signal: "client_rig.pose[:3]", unit: m}
  tumble: {signal: "client.velocity[3:]", unit: rad/s}
  force: load
  points: wall.count
  phase: plan.phase
  thrust_force: jets.force
  momentum: target.base_momentum + client.base_momentum
  target_q: target.q
  pose_error: {signal: "pose_difference(rig.pose, target.pose)", unit: "m, rad"}
  client_pose_error: {signal: "pose_difference(client_rig.pose, client.pose)", unit: "m, rad"}

metrics:
  captured: final(latch.closed)
  capture_time: first_time(latch.closed)
  peak_force: max(norm(force[:3]))
  peak_moment: max(norm(force[3:]))
  final_tumble: final(norm(tumble))
  final_turn: final(norm(target.base_velocity[3:]))    # of the servicer
  impulse: integral(thrust * sum(jets.on))
  peak_pose_error: max(max(norm(pose_error[:3]), norm(client_pose_error[:3])))

requirements:
  latches: captured == 1
  gentle: peak_force < 200 N and peak_moment < 100 N·m
  stopped: final_tumble < 0.05 deg/s and final_turn < 0.05 deg/s
  follows: peak_pose_error < 1 mm
