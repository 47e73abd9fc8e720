# The capture envelope: from which sideways offsets, and at which closing speeds, does the probe
# latch? The grid reaches past the cone's rim, and from a crawl to a hard hit, so many runs fail.
format: 1
title: The capture envelope of docking
diagram: [docking/truth, docking/ode]
sampling: grid

vary:
  offset_x: {uniform: [0 mm, 220 mm], points: 12}
  approach_speed: {uniform: [0.02 m/s, 0.3 m/s], points: 15}

metrics:
  agreement: ode.captured == truth.captured

requirements:
  same_capture: agreement == 1    # a test on the rig would have given the true answer
