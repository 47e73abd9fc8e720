# The virtual rig for controller.yaml: the drives, the arm, the cone and the latch, behind a link.
title: Docking, the virtual rig
extends: [docking/dae, hardware/_link.yaml, hardware/_rig.yaml]

blocks:
  link:
    send:
      q: {size: 6}
      v: {size: 6}
      pose: {size: 7}
      velocity: {size: 6}
      acceleration: {size: 6}
      force: {size: 6}
      latched: uint8
    receive: {torque: {size: 6, unit: N·m}}
    inputs: {acceleration: rig.acceleration, force: load, latched: latch.closed}
  brake: {model: rig_arm, inputs: {force: load}}

log:
  position: {signal: "rig.pose[:3]", unit: m}
  velocity: rig.velocity
  force: load
  rig_q: {signal: rig.q, unit: rad}
  torque: {signal: control, unit: N·m}
metrics:
  peak_force: max(norm(force[:3]))
  final_speed: final(norm(velocity[:3]))
requirements: {at_rest: final_speed < 0.1 mm/s}
