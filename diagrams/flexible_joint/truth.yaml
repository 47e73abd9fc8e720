# The truth: the target itself touches the wall. There is no rig.
#
#   DRIVE ──► TARGET ◄──► WALL
title: Flexible joint, the truth
extends: base.yaml

blocks:
  target: {type: robot, model: flexible, inputs: {torque: drive, force: wall}}
  drive: {inputs: {force: wall}}
  wall: {inputs: {pose: target.pose, velocity: target.velocity}}
  mismatch: null

log:
  position: target.pose
  pose_error: 0 m
  force_error: 0 N
  torque: 0 N·m               # commanded of the rig, and there is none
