# The flexible arm pushes a box-shaped unit into a chamfered slot, in which it seats or jams. This is
# laid over the study `oru_insertion`, whose arm and rig it keeps. Every figure is assumed.
#
# The tip is the middle of the unit's leading face. The slot opens at z = 0, and z points in.
format: 1
duration: 14 s

parameters:
  angular_accommodation: 1e-4 rad/(N·m·s)   # the pin's would be unstable between two walls
  standoff: 5 mm
  home_pose: [0, 0, -5 mm]
  approach_speed: 15 mm/s
  insert_speed: 15 mm/s
  settled_by: 13 s
  unit_size: [0.4 m, 0.3 m, 0.5 m]
  clearance: [0.5 mm, 0.5 mm] # on each side, along x and y
  slot_depth: 100 mm
  chamfer: 20 mm              # its width
  chamfer_angle: 30 deg       # from the slot's axis
  contact_stiffness: 3e5 N/m
  contact_damping: 5000 N·s/m
  skin: 1 mm
  pin_radius: null
  pin_length: null
  pad_circle: null

  bore: unit_size[:2] + 2 * clearance
  mouth: concat(bore / 2 + chamfer, 0)                  # a corner of the chamfer's outer end
  throat: concat(bore / 2, chamfer / tan(chamfer_angle))  # and of its inner end
  seat: socket_pose[:3] + rotate(socket_pose, [0, 0, slot_depth])

blocks:
  plan:
    phases:
      approach: {until: "target.pose[2] > 0"}
      insert: {until: "target.pose[2] > slot_depth - 2 mm"}
  wall:
    type: solid_contact
    body: {box: unit_size, pose: "[0, 0, -unit_size[2] / 2]"}
    against:
      - {box: "concat(bore + 4 * chamfer, slot_depth + 20 mm)", pose: [0, 0, slot_depth / 2 + 10 mm]}
      - {box: "concat(bore, 2 * slot_depth)", cut: true}
      - cut: true
        hull: [mouth, "mouth * [-1, 1, 1]", "mouth * [1, -1, 1]", "mouth * [-1, -1, 1]",
               throat, "throat * [-1, 1, 1]", "throat * [1, -1, 1]", "throat * [-1, -1, 1]"]
    stiffness: contact_stiffness
    damping: contact_damping
    friction: friction
    skin: skin
    inputs: {pose: rig.pose, velocity: rig.velocity, mobility: rig.mobility,
             other_pose: socket_pose, other_velocity: 0}

log:
  depth: wall.depth
  points: wall.count

metrics:
  peak_depth: max(depth)

requirements:
  gentle: peak_force < 400 N and peak_moment < 100 N·m
  seated: seat_error < 5 mm and seat_angle < 1 deg   # the clearance leaves it that much play
  in_time: seated_at < 12 s
