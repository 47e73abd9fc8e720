# The DAE scheme: the target's tip is tied to the rig's, and two integrators guard against drift.
#
#   f, p, p' ──► TARGET ─ã─┬──────────────► CONTROL ──► MOTOR ──► RIG ◄──► WALL ──► f
#                          └─► REFERENCE ─ v̂, p̂ ─┘
title: ORU insertion, DAE scheme
extends: ode.yaml

blocks:
  target:
    type: simulator_dae
    model: arm
    period: control_period
    inputs: {torque: drive, force: measured.force, pose: rig.pose, velocity: rig.velocity}
  reference:
    type: reference
    period: control_period
    input: target.acceleration
    initial: {pose: rig.pose, velocity: rig.velocity}
  control: {inputs: {velocity: reference.velocity, pose: reference.pose}}
