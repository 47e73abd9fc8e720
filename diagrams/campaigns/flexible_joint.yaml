# How faithfully does each scheme reproduce the truth's peak force, over what we do not know of the
# rig and the wall? All three diagrams get the same draws, and both schemes the same noise.
format: 1
title: Flexible joint, both schemes against the truth
diagram: [flexible_joint/truth, flexible_joint/dae, flexible_joint/ode]
runs: 1000
seed: 1

set:
  force_noise: 5 mN

vary:
  inertia_ratio: {uniform: [0.8, 3]}
  wall_stiffness: {loguniform: [500 N/m, 5000 N/m]}
  omega_a: {normal: [25 rad/s, 2 rad/s], min: 15 rad/s}
  approach_speed: {triangular: [40 mm/s, 50 mm/s, 55 mm/s]}

metrics:
  dae_ratio: dae.peak_force / truth.peak_force
  ode_ratio: ode.peak_force / truth.peak_force

requirements:
  dae_faithful: abs(dae_ratio - 1) < 0.25
  ode_faithful: abs(ode_ratio - 1) < 0.25

keep:
  envelopes: [force]
