# Stands in for a hand controller: it streams rates at 50 Hz to udp.yaml.
format: 1
title: A scripted hand controller
step: 20 ms
duration: 20 s

parameters:
  operator_port: 47003

blocks:
  hand:
    type: sequence
    phases:
      approach: {output: 20 mm/s, duration: 3 s}
      insert: {output: 10 mm/s}
  link:
    type: udp
    peer_port: operator_port
    send:
      sequence: uint32
      stop: uint32
      x: &rate {type: float32, rest: 0}
      y: *rate
      z: *rate
    inputs: {x: 0, y: 0, z: hand.value}

log: {phase: hand.phase, command: {signal: hand.value, unit: m/s}}
