# The ODE scheme: the target is driven by the measured force alone, and the rig follows it.
#
#   f ──► TARGET ── ã, v̂, p̂ ──► CONTROL ──► MOTOR ──► RIG ◄──► WALL ──► f
title: Flexible joint, ODE scheme
extends: base.yaml

blocks:
  measured: {type: sensor, std: force_noise, period: control_period, input: wall}
  target:
    type: simulator_ode
    model: flexible
    period: control_period
    inputs: {torque: drive, force: measured}
  control:
    type: controller
    model: rigid
    period: control_period
    bandwidth: omega_p
    model_error: model_error
    force_gain: force_gain
    inputs: {q: rig.q, v: rig.v, force: measured, force_error: mismatch,
             acceleration: target.acceleration, velocity: target.velocity, pose: target.pose}
  motor: {type: actuator, bandwidth: omega_a, input: control}
  rig:
    type: robot
    model: rigid
    dry_friction: rig_friction
    inputs: {torque: motor, force: wall, disturbance: disturbance}
