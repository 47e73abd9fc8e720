# Does the unit seat gently, over what we do not know of the socket's pose and of friction? The rig
# with the ODE scheme is run beside the truth, to see whether a test on it would give the same answer.
format: 1
title: ORU insertion under misalignment
diagram: [oru_insertion/truth, oru_insertion/ode]
runs: 128
seed: 1
sampling: sobol

vary:
  offset_x: {normal: [0 mm, 4 mm], min: -10 mm, max: 10 mm}
  offset_y: {normal: [0 mm, 4 mm], min: -10 mm, max: 10 mm}
  tilt_x: {normal: [0 deg, 0.4 deg], min: -1 deg, max: 1 deg}
  tilt_y: {normal: [0 deg, 0.4 deg], min: -1 deg, max: 1 deg}
  friction: {triangular: [0.1, 0.2, 0.4]}
  payload_mass: {uniform: [500 kg, 700 kg]}
  joint_stiffness: {lognormal: [1e6 N·m/rad, 1e5 N·m/rad]}

metrics:
  force_ratio: ode.peak_force / truth.peak_force

requirements:
  faithful: abs(force_ratio - 1) < 0.1

keep:
  envelopes: [force]
