# Turns a scheme into its virtual rig: the simulator and the controller give way to a link.
# The rig runs until the controller stops or falls silent, and then brakes.
duration: 600 s
stop_when: null

parameters:
  rig_clock: peer             # lock step; with `own` the rig waits for no command, as hardware does
  braking: 20 1/s

blocks:
  measured: null
  target: null
  reference: null
  mismatch: null
  safety: null
  link:
    type: udp
    period: control_period
    port: rig_port
    peer_port: controller_port
    clock: rig_clock
    speaks_first: true
    timeout: link_timeout
    stopping_time: 1 s
    send: {sequence: uint32, stop: uint32}
    receive: {sequence: uint32, echo: uint32, stop: uint32}
    inputs: {q: rig.q, v: rig.v, pose: rig.pose, velocity: rig.velocity}
  brake:                      # it also carries the arm until the first command
    type: controller
    period: control_period
    inputs: {q: rig.q, v: rig.v, acceleration: -braking * link.stopped * rig.velocity}
  control:
    type: expression
    value: brake if link.stopped or link.sequence == 0 else link.torque

log: null
metrics: null
requirements: null
