# The truth: the two craft touch each other. There is no rig.
#
#   TARGET ◄──► WALL, LATCH
title: Docking, the truth
extends: base.yaml

blocks:
  target:
    type: robot
    model: pair
    initial: {pose: start_pose, velocity: start_velocity}
    inputs: {force: load}
  wall: {inputs: {pose: target.pose, velocity: target.velocity, mobility: target.mobility}}
  latch: {inputs: {pose: target.pose, velocity: target.velocity, mobility: target.mobility}}

log:
  position: {signal: "target.pose[:3]"}
  attitude: {signal: rotation_vector(target.pose)}
  velocity: target.velocity
  rig_q: {signal: zeros(6)}   # there is no rig
  pose_error: {signal: zeros(6)}
  force_error: {signal: zeros(6)}
  torque: {signal: zeros(6), unit: N·m}
