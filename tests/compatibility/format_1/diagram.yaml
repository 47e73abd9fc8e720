format: 1
title: A noisy measurement of a lag
step: 10 ms
duration: 1 s
solver: rk4
seed: 3
log_period: 0.1 s

parameters:
  rate: 2 1/s
  goal: [1 m, -50 cm]

blocks:
  lag: {type: lag.yaml, rate: rate, input: goal}
  measured: {type: sensor, std: 1 mm, period: 20 ms, delay: 15 ms, input: lag}

log:
  position: {signal: lag, unit: m}
  measured: measured
metrics:
  reached: final(position[0])
  spread: rms(measured - position, when=t > 0.5 s)
requirements:
  arrives: reached > 0.8 m
