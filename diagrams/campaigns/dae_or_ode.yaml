# Where is the DAE scheme closer to the truth, and where the ODE scheme? The map runs from a heavy
# rig to a light one, and from smooth drives to rough ones. A requirement is met where DAE wins, so
# a draw that fails is one at which ODE does.
format: 1
title: DAE or ODE, by inertia ratio and dry friction
diagram: [flexible_joint/truth, flexible_joint/dae, flexible_joint/ode]
sampling: grid

set:
  omega_a: 100 rad/s          # fast enough for a stable contact over the whole map

vary:
  inertia_ratio: {loguniform: [0.5, 4], points: 10}
  rig_friction: {loguniform: [0.001 N·m, 0.1 N·m], points: 9}

metrics:
  dae_position_miss: rms(dae.position - truth.position)
  ode_position_miss: rms(ode.position - truth.position)
  dae_force_miss: rms(dae.force - truth.force)
  ode_force_miss: rms(ode.force - truth.force)
  position_ratio: ode_position_miss / dae_position_miss    # above 1, DAE is closer
  force_ratio: ode_force_miss / dae_force_miss

requirements:
  dae_wins_position: position_ratio > 1
  dae_wins_force: force_ratio > 1
