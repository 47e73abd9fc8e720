# The DAE scheme of the flexible joint, with the rig's blocks swapped for a link. In two terminals:
#
#   hybridsim run hardware/flexible_joint/controller --allow-host --realtime
#   hybridsim run hardware/flexible_joint/rig --allow-host --realtime
#
#   TARGET ──► CONTROL ──► udp ═══ torque ═══► MOTOR ──► RIG ◄──► WALL
#      ▲──────────▲────────┘  ◄═══ q, v, f ═══════════════┘
title: Flexible joint, the controller behind a link
extends: [flexible_joint/dae, hardware/_link.yaml]

parameters:
  max_torque: 5 N·m

blocks:
  motor: null
  wall: {type: expression, value: rig.force}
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
      torque: {min: -max_torque, max: max_torque, initial: 0}
    receive:
      sequence: uint32
      stop: uint32
      q: {unit: rad}
      v: {unit: rad/s}
      pose: {unit: m}
      velocity: {unit: m/s}
      acceleration: {unit: m/s²}
      force: {unit: N}
    inputs: {torque: control}
  safety:
    type: guard
    max_force: 10 N
    max_speed: 0.5 m/s
    inputs: {force: measured, velocity: rig.velocity}
