format: 1
diagram: {lag: diagram.yaml}
runs: 12
seed: 5
vary:
  rate: {uniform: [1, 3]}
metrics:
  left: 1 - lag.reached
requirements:
  near: left < 0.3
keep: {failed: 1, envelopes: [position]}
