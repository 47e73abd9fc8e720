title: Six axes, the truth
extends: base.yaml

blocks:
  target: {type: robot, model: arm, inputs: {torque: drive, force: wall}}
  plane: {inputs: {pose: "target.pose[2]", velocity: "target.velocity[2]"}}

log:
  position: target.pose[:3]
