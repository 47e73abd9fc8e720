# Does the unit seat or jam, over what we do not know of the slot's pose and of friction? The rig with
# the ODE scheme is run beside the truth, to see whether a test on it would give the same answer.
format: 1
title: Box insertion under misalignment
diagram: [box_insertion/truth, box_insertion/ode]
runs: 32
seed: 1
sampling: sobol

vary:
  offset_x: {normal: [0 mm, 4 mm], min: -8 mm, max: 8 mm}
  offset_y: {normal: [0 mm, 4 mm], min: -8 mm, max: 8 mm}
  tilt_x: {normal: [0 deg, 0.4 deg], min: -1 deg, max: 1 deg}
  tilt_y: {normal: [0 deg, 0.4 deg], min: -1 deg, max: 1 deg}
  friction: {triangular: [0.1, 0.2, 0.4]}

metrics:
  agreement: (ode.seat_error < 5 mm) == (truth.seat_error < 5 mm)

requirements:
  same_outcome: agreement == 1
