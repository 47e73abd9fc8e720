# The virtual rig for controller.yaml: the motor, the ground robot and the wall, behind a link.
title: Flexible joint, the virtual rig
extends: [flexible_joint/dae, hardware/_link.yaml, hardware/_rig.yaml]

blocks:
  drive: null
  link:
    send: {q: float64, v: float64, pose: float64, velocity: float64, acceleration: float64,
           force: float64}
    receive: {torque: {unit: N·m}}
    inputs: {acceleration: rig.acceleration, force: wall}
  brake: {model: rigid, inputs: {force: wall}}

log: {position: rig.pose, velocity: rig.velocity, force: wall, torque: {signal: control, unit: N·m}}
metrics: {peak_force: max(abs(force)), final_speed: final(abs(velocity))}
requirements: {at_rest: final_speed < 0.1 mm/s}
