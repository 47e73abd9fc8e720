# Insert the unit from a hand controller that streams rates. stick.yaml stands in for one:
#
#   hybridsim run hardware/operator/udp --allow-host --realtime
#   hybridsim run hardware/operator/stick --allow-host --realtime
title: ORU insertion from a UDP stream
extends: _base.yaml

parameters:
  operator_port: 47003

blocks:
  operator:
    type: udp
    period: 10 ms
    port: operator_port
    late_after: 0.1 s         # then the rates ramp to zero
    ramp: 0.2 s
    timeout: 1 s
    receive:
      sequence: uint32
      stop: uint32
      x: &rate {type: float32, min: -max_rate, max: max_rate, rest: 0, unit: m/s}
      y: *rate
      z: *rate
