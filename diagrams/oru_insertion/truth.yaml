# The truth: the arm itself inserts the unit. There is no rig.
#
#   PLAN ──► DRIVE ──► TARGET ◄──► WALL
title: ORU insertion, the truth
extends: base.yaml

blocks:
  target: {type: robot, model: arm, inputs: {torque: drive, force: wall}}
  drive: {inputs: {force: wall}}
  wall: {inputs: {pose: target.pose, velocity: target.velocity, mobility: target.mobility}}

log:
  position: {signal: "target.pose[:3]"}
  attitude: {signal: rotation_vector(target.pose)}
  rig_q: {signal: zeros(6)}   # there is no rig
  pose_error: {signal: zeros(6)}
  force_error: {signal: zeros(6)}
  torque: {signal: zeros(6), unit: N·m}
