# No compensation: the rig is sent the simulated pose, and the simulator is given the measured force.
#
#   f ──► TARGET ─x─► RIG ─r─► WALL ──► f
title: Dead time, not compensated
extends: base.yaml

blocks:
  measured: {type: sensor, std: force_noise, period: control_period, input: wall}
  target: {inputs: {force: measured}}
  rig:
    type: position_rig
    period: control_period
    dead_time: dead_time
    bandwidth: servo_bandwidth
    inputs: {pose: target.pose, velocity: target.velocity}
  wall: {inputs: {pose: rig.pose, velocity: rig.velocity}}
  added:
    type: energy_monitor
    inputs: {force: wall, applied: measured, velocity: target.velocity, rig_velocity: rig.velocity}

log:
  rig_position: {signal: rig.pose}
  energy: added
