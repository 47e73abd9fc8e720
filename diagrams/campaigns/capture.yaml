# Is the client caught and stopped, about whichever axis it tumbles, and wherever the camera errs?
format: 1
title: Capture of a tumbling client
diagram: [capture/truth, capture/ode]
runs: 32
seed: 1
sampling: sobol

vary:
  tumble_axis: {ball: 1, min: 0.5}
  camera_error: {disc: 25 mm}
  client_mass: {uniform: [1500 kg, 2500 kg]}
  friction: {triangular: [0.1, 0.2, 0.4]}

metrics:
  force_ratio: ode.peak_force / truth.peak_force

requirements:
  faithful: abs(force_ratio - 1) < 0.1
