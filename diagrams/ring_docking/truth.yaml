title: Ring docking, the truth
extends: [docking/truth.yaml, base.yaml]

blocks:
  wall: {inputs: {pose: target.pose, velocity: target.velocity, mobility: target.mobility}}
