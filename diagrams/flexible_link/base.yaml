# The arm of `oru_insertion` does the same task, but its two 7 m booms bend and twist.
# This is laid over that study, whose socket and rig it keeps. Every figure is assumed.
format: 1

parameters:
  boom_bending: 3e6 N·m²      # EI
  boom_torsion: 2e6 N·m²      # GJ
  boom_damping: 0.02          # the damping ratio of every mode
  boom_cuts: 2
  angular_accommodation: 1e-4 rad/(N·m·s)    # at the 2.5e-4 of stiff booms, these keep ringing
  contact_damping: 200 N·s/m  # more makes the force jump at first touch, which 1 ms cannot resolve

models:
  arm:
    flexible_links:
      upper_boom: {start: [0, 0, 0.25], end: [7.1, 0, 0.25], cuts: boom_cuts,
                   bending_stiffness: boom_bending, torsional_stiffness: boom_torsion,
                   damping_ratio: boom_damping}
      lower_boom: {start: [0, 0, 0.25], end: [7.1, 0, 0.25], cuts: boom_cuts,
                   bending_stiffness: boom_bending, torsional_stiffness: boom_torsion,
                   damping_ratio: boom_damping}

log:
  bending: {signal: "target.q[14:]", unit: rad}    # after seven joints and their seven motors

metrics:
  peak_bending: max(norm(bending))
