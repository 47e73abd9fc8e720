# Position-controlled docking through a KUKA robot and an ATI force sensor. In two terminals:
#
#   hybridsim run hardware/kuka/controller --allow-host --realtime
#   hybridsim run hardware/kuka/cell --allow-host --realtime
#
#   SENSOR ──► MEASURED ──► TARGET ──► AHEAD ──► COMMAND ──► RIG
title: Docking through RSI and Net F/T, the controller
extends: _shared.yaml
step: control_period

parameters:
  # A cycle until the robot takes the answer, one to get there, and half of one for the held force.
  lag_estimate: dead_time + 1 / servo_bandwidth + 2.5 * control_period
  run_up: 1 s                 # from rest to the approach, before the first contact
  max_force: 5 kN
  max_speed: 0.5 m/s

blocks:
  wall: null
  latch: null
  load: null
  rig:
    type: kuka_rsi
    period: control_period
    mode: rsi_mode
    config: rsi_file
    stop_tag: Stop
    port: rsi_port
    timeout: link_timeout
    max_speed: max_speed
    inputs: {pose: command}
  sensor:
    type: net_ft
    period: control_period
    peer_port: sensor_port
    http_port: sensor_http_port
    timeout: link_timeout
  measured:
    type: force_sensor
    model: rig_arm
    mount: sensor_mount
    compensation: {mass: tool_mass + tool_mass_error, centre: tool_centre}
    inputs: {reading: sensor.reading, pose: rig.pose}
  target: {inputs: {force: measured.force}}
  waiting:                    # falls smoothly from 1 to 0 during the run-up
    type: expression
    value: (1 + cos(pi * min(t / run_up, 1))) / 2
  command:
    type: expression
    value: >
      concat(ahead.pose[:3] + waiting * (start_pose[:3] - ahead.pose[:3]),
             ahead.pose[3:] + waiting * (start_pose[3:] - ahead.pose[3:]))
  safety:
    type: guard
    max_force: max_force
    workspace: {lower: -0.4 m, upper: 0.4 m}
    inputs: {force: measured.force, pose: command}

log:
  force: measured.force
  command: command
  latched: null
  force_error: null
  torque: null
  energy: null

metrics:
  captured: null
  capture_time: null
  peak_force_error: null
  added_energy: null
  peak_pose_error: max(norm(pose_error[:3]) * (t > run_up))

requirements: {latches: null}
