# The DAE scheme: the target's tip is tied to the rig's, and two integrators guard against drift.
#
#   f, p, p' ──► TARGET ─ã─┬──────────────► CONTROL ──► MOTOR ──► RIG ◄──► WALL ──► f
#                          └─► REFERENCE ─ v̂, p̂ ─┘
title: Docking, DAE scheme
extends: ode.yaml

blocks:
  target:
    type: simulator_dae
    initial: {pose: start_pose, velocity: start_velocity}
    model: pair
    period: control_period
    inputs: {force: measured.force, pose: rig.pose, velocity: rig.velocity}
  reference:
    type: reference
    period: control_period
    input: target.acceleration
    initial: {pose: rig.pose, velocity: rig.velocity}
  control: {inputs: {velocity: reference.velocity, pose: reference.pose}}
