# The DAE scheme of docking, with the rig's blocks swapped for a link. In two terminals:
#
#   hybridsim run hardware/docking/controller --allow-host --realtime
#   hybridsim run hardware/docking/rig --allow-host --realtime
title: Docking, the controller behind a link
extends: [docking/dae, hardware/_link.yaml]

parameters:
  max_torque: 30 kNm

blocks:
  motor: null
  wall: null
  latch: null
  load: {value: rig.force}
  rig:
    type: udp
    period: control_period
    port: controller_port
    peer_port: rig_port
    clock: peer
    timeout: link_timeout
    send:
      sequence: uint32
      echo: uint32
      stop: uint32
      torque: {size: 6, min: -max_torque, max: max_torque, initial: 0}
    receive:
      sequence: uint32
      stop: uint32
      q: {size: 6, unit: rad}
      v: {size: 6, unit: rad/s}
      pose: {size: 7}
      velocity: {size: 6, unit: "m/s, rad/s"}
      acceleration: {size: 6, unit: "m/s², rad/s²"}
      force: {size: 6, unit: "N, N·m"}
      latched: uint8
    inputs: {torque: control}

log: {latched: rig.latched}
