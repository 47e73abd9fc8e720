# Do the rings latch, over contact conditions of the size that docking standards allow? The ring and
# its springs are those of no standard, so this shows a method and qualifies nothing.
format: 1
title: Ring docking over the contact conditions
diagram: [ring_docking/truth, ring_docking/ode]
runs: 32
seed: 1
sampling: sobol

vary:
  approach_speed: {uniform: [0.05 m/s, 0.1 m/s]}
  drift: {disc: 0.04 m/s}
  offset: {disc: 0.1 m}
  tilt: {disc: 4 deg}
  roll: {uniform: [-4 deg, 4 deg]}
  rates: {ball: 0.2 deg/s}

metrics:
  agreement: ode.captured == truth.captured

requirements:
  same_capture: agreement == 1    # a test on the rig would have given the true answer
