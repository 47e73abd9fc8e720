# The insertion with a person in the place of the plan. `operator` gives the tip's three rates, and
# the arm keeps the unit square by itself. The plan now only names the phase.
extends: oru_insertion/dae
duration: 600 s

parameters:
  max_rate: 20 mm/s

blocks:
  command:
    value: concat(operator.x, operator.y, operator.z, -steering_gain * rotation_vector(target.pose))

log:
  command: {signal: "[operator.x, operator.y, operator.z]", unit: m/s}

metrics: {force_ripple: null}
requirements: {in_time: null, held: null, quiet: null}
