# A pure inertia is pressed on a rigid wall through the DAE scheme and a lagging actuator.
# The contact is stable while inertia_ratio < 2 omega_a / omega_p, and rings at omega_p there.
#
#   PUSH ──► TARGET ─ã─► REFERENCE, CONTROL ──► MOTOR ──► RIG ◄──► WALL ──► f
format: 1
title: Contact stability against a rigid wall
step: 0.1 ms
duration: 8 s
log_period: 1 ms

parameters:
  inertia_ratio: 4            # Q, the target's tip inertia over the rig's
  omega_a: 25 rad/s           # of the actuator
  omega_p: 10 rad/s           # of the drift loop
  control_period: 0 s         # 0 is continuous
  force_gain: 0 1/kg          # Gf, on the force error
  push: 1 N                   # on the target
  ripple: 0 N                 # a sine on top of the push, to measure the transmissivity
  ripple_frequency: 10 rad/s
  preload: 1.01 N             # what the actuator presses with at t = 0; the excess starts the ringing
  link_inertia: 0.05 kg·m²
  arm_length: 0.3 m
  weight: 0.5 N·m

models:
  inertia: {type: rigid_joint, inertia: link_inertia, length: arm_length}
  rigid:
    type: rigid_joint
    inertia: link_inertia / inertia_ratio
    damping: 0.022 N·m·s/rad
    weight: weight
    length: arm_length

blocks:
  applied: {type: sine, offset: push, amplitude: ripple, frequency: ripple_frequency}
  target:
    type: simulator_dae
    model: inertia
    period: control_period
    inputs: {torque: arm_length * applied, force: wall, pose: rig.pose, velocity: rig.velocity}
  reference:
    type: reference
    period: control_period
    input: target.acceleration
    initial: {pose: rig.pose, velocity: rig.velocity}
  control:
    type: controller
    model: rigid
    period: control_period
    bandwidth: omega_p
    force_gain: force_gain
    inputs: {q: rig.q, v: rig.v, force: wall, force_error: mismatch,
             acceleration: target.acceleration, velocity: reference.velocity, pose: reference.pose}
  motor: {type: actuator, bandwidth: omega_a, initial: weight + preload * arm_length, input: control}
  rig: {type: robot, model: rigid, inputs: {torque: motor, force: wall}}
  wall:
    type: contact
    law: rigid
    stabilisation: 1000 1/s
    inputs: {pose: rig.pose, velocity: rig.velocity,
             mobility: rig.mobility, free_acceleration: rig.free_acceleration}
  mismatch:                   # the force error, e_f = f − λ
    type: expression
    value: target.inertia @ (target.acceleration - rig.acceleration)

log:
  position: rig.pose
  force: wall
  force_error: {signal: mismatch, unit: N}
  torque: control

metrics:
  peak_force: max(abs(force))
  least_force: min(-force)
  growth_rate: growth_rate(force_error, when=t >= 1 s)    # after the first transient

requirements:
  settles: growth_rate < 0
  stays_closed: least_force > 0 N   # an unstable contact ends in a limit cycle, which reopens it
