# Two rings with three petals each guide one another in, and latch. The chaser's ring rides on a
# sprung stroke. This is laid over the study `docking`, whose latch and rig it keeps. Every figure is
# assumed, and the ring is that of no standard.
#
# The client's ring is fixed in the laboratory, with its face in z = 0. The tip is the middle of the
# face of the chaser's ring, which comes from below.
format: 1

parameters:
  chaser_mass: 10 tonne
  client_mass: 20 tonne
  chaser_inertia: [3e4, 3e4, 1.5e4]
  client_inertia: [1e5, 1e5, 4e4]
  probe_length: 3 m           # from the chaser's centre of mass to its ring
  port_distance: 4 m
  # The contact conditions, which would hold as the petals' tips reach the other ring's face
  approach_speed: 0.08 m/s
  offset: [50 mm, -30 mm]
  drift: [10 mm/s, 0 mm/s]
  tilt: [1 deg, -1 deg]
  roll: 2 deg
  rates: [0 deg/s, 0.1 deg/s, 0 deg/s]
  standoff: 0.3 m             # between the faces, at the start
  # The rings
  ring_radius: 0.6 m
  bore_radius: 0.52 m
  petal_height: 0.15 m        # each leans inward by as much
  skin: 2 mm
  contact_stiffness: 3e5 N/m
  contact_damping: 3000 N·s/m
  capture_distance: 20 mm
  capture_angle: 2 deg
  latch_stiffness: 1e5 N/m
  latch_damping: 1e4 N·s/m
  latch_angular_stiffness: 2e4 N·m/rad
  # The springs behind the chaser's ring
  stroke_preload: 200 N
  stroke_stiffness: 2000 N/m
  stroke_damping: 5000 N·s/m
  slide_stiffness: 200 N/m
  slide_damping: 500 N·s/m
  gimbal_stiffness: 300 N·m/rad
  gimbal_damping: 300 N·m·s/rad

  lead: (standoff - petal_height) / approach_speed
  start_pose: concat(offset - drift * lead, -standoff, rpy(tilt[0], tilt[1], roll))
  start_velocity: concat(drift, approach_speed, rates)
  rig_home_pose: [0, 0, -0.3 m]
  seat: [0, 0, -10 mm]        # the latch holds the faces apart: there is no hard capture
  # A petal's flank runs from its root to its tip. It goes on into the ring, to its heel.
  root: bore_radius * [cos(30 deg), sin(30 deg), 0]
  tip: concat((bore_radius - petal_height) * [cos(10 deg), sin(10 deg)], petal_height)
  heel: root + 0.2 * (root - tip)
  petal: [tip, "tip * [1, -1, 1]", heel, "heel * [1, -1, 1]", "[bore_radius + 30 mm, 0, heel[2]]"]

  offset_x: null
  offset_y: null
  tilt_x: null
  tilt_y: null
  speed_x: null
  speed_y: null
  rate_x: null
  rate_y: null
  roll_rate: null
  probe_radius: null
  cone_radius: null
  cone_angle: null

models:
  pair:
    chaser:
      type: urdf
      file: robots/sprung_ring.urdf
      base: free
      gravity: [0, 0, 0]
      links: {craft: {mass: chaser_mass, centre: [0, 0, -probe_length], inertia: chaser_inertia}}
      springs:
        stroke: {stiffness: stroke_stiffness, damping: stroke_damping, preload: stroke_preload, give: 1 mm}
        slide_x: &slide {stiffness: slide_stiffness, damping: slide_damping}
        slide_y: *slide
        tilt_x: &gimbal {stiffness: gimbal_stiffness, damping: gimbal_damping}
        tilt_y: *gimbal
        roll: *gimbal

blocks:
  wall:
    type: solid_contact
    body: &ring
      - {cylinder: {radius: ring_radius, length: 40 mm, facets: 12}, pose: [0, 0, -20 mm]}
      - {cylinder: {radius: bore_radius / cos(15 deg), length: 1 m, facets: 12}, cut: true}
      - {hull: petal}
      - {hull: petal, pose: "concat(zeros(3), rpy(0, 0, 120 deg))"}
      - {hull: petal, pose: "concat(zeros(3), rpy(0, 0, 240 deg))"}
    against: *ring
    stiffness: contact_stiffness
    damping: contact_damping
    friction: friction
    skin: skin
    inputs: {pose: rig.pose, velocity: rig.velocity, mobility: rig.mobility,
             other_pose: "concat(zeros(3), rpy(180 deg, 0, 60 deg))", other_velocity: 0}
  held: {type: integrator, input: latch.closed}

stop_when: held > 2 s or position[2] < -standoff - 0.1 m

log:
  stroke: {signal: "-target.q[7]", unit: m}
  momentum: target.chaser_momentum + target.client_momentum
  depth: wall.depth
  points: wall.count

metrics:
  final_angle: final(norm(attitude))
  peak_stroke: max(stroke)
  peak_depth: max(depth)

requirements:
  gentle: peak_force < 4 kN and peak_moment < 2 kNm
  at_rest: null               # the two craft still swing on the springs
  aligned: final_angle < 0.2 deg
  within_stroke: peak_stroke < 0.3 m
