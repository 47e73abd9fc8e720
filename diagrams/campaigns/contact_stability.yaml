# Which share of rigs holds a contact? It is stable while Q < 2 omega_a / omega_p, which is 5 at the
# mean omega_a. With Q uniform from 1 to 9, half of the runs are therefore expected to fail.
#
# The diagram fits `growth_rate` after the first transient. An unstable contact ends in a limit
# cycle, in which nothing grows, so one that reopens fails too.
format: 1
title: Contact stability against the inertia ratio
diagram: contact_stability
runs: 512
seed: 1
sampling: sobol

vary:
  inertia_ratio: {uniform: [1, 9]}
  omega_a: {normal: [25 rad/s, 2 rad/s], min: 15 rad/s, max: 35 rad/s}

metrics:
  share_of_limit: inertia_ratio / (2 * omega_a / omega_p)   # above 1, theory says unstable
