# The truth: the gripper itself meets the client. There are no rigs.
#
#   DRIVE, JETS ──► TARGET ◄──► WALL, LATCH ◄──► CLIENT
title: Capture, the truth
extends: base.yaml

blocks:
  target: {type: robot, model: servicer, inputs: {torque: drive, base_force: jets.force, force: load}}
  client: {type: robot, model: satellite, initial: {velocity: client_velocity}, inputs: {force: client_load}}
  wall: &both_tips
    inputs: {pose: target.pose, velocity: target.velocity, mobility: target.mobility,
             other_pose: client.pose, other_velocity: client.velocity, other_mobility: client.mobility}
  latch: *both_tips

log:
  position: {signal: "target.pose[:3]"}
  attitude: {signal: rotation_vector(target.pose)}
  client_position: {signal: "client.pose[:3]"}
  pose_error: {signal: zeros(6)}    # there are no rigs
  client_pose_error: {signal: zeros(6)}
