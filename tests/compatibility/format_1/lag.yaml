inputs: [u]
parameters: {rate: 1 1/s}
blocks:
  x: {type: integrator, input: rate * (u - x)}
outputs: {y: x}
