title: Box insertion, the truth
extends: [oru_insertion/truth.yaml, base.yaml]

blocks:
  wall: {inputs: {pose: target.pose, velocity: target.velocity, mobility: target.mobility}}
