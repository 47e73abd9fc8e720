# The virtual cell for controller.yaml: the robot, the cone, the latch and the force sensor.
# It runs until the controller stops it or falls silent, and then stands for half a second.
title: Docking through RSI and Net F/T, the virtual cell
extends: _shared.yaml
duration: 600 s
stop_when: null

parameters:
  robot_clock: peer           # lock step; with `own` the robot waits for no answer, as a real one

blocks:
  target: null
  ahead: null
  robot:
    type: virtual_kuka
    period: control_period
    mode: rsi_mode
    config: rsi_file
    stop_tag: Stop
    peer_port: rsi_port
    clock: robot_clock
    timeout: link_timeout
    stopping_time: 0.5 s
    start: start_pose
    inputs: {pose: rig.pose, q: rig.q}
  rig: {inputs: {pose: robot, velocity: null}}
  measured:
    type: force_sensor
    model: rig_arm
    mount: sensor_mount
    tool: {mass: tool_mass, centre: tool_centre}
    std: force_noise * [1, 1, 1, 0.1, 0.1, 0.1]
    period: control_period
    inputs: {force: load, pose: rig.pose}
  box:                        # by its name it sends before `robot`, so its record is there first
    type: virtual_net_ft
    period: control_period
    port: sensor_port
    http_port: sensor_http_port
    inputs: {reading: measured.reading}

log:
  command: robot
  target_q: null
  pose_error: null
  force_error: null
  torque: null
  energy: null

metrics:
  peak_pose_error: null
  peak_force_error: null
  added_energy: null

requirements: {follows: null}
