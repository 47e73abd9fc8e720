# Passivity control: the energy that the rig adds is watched, and taken out again.
#
#   f ──► PASSIVITY ─g─► TARGET ─x─► RIG ─r─► WALL ──► f
#             ▲────────────────┴────────┘
title: Dead time, with passivity control
extends: plain.yaml

blocks:
  passive:
    type: passivity_controller
    period: control_period
    inputs: {force: measured, velocity: target.velocity, rig_velocity: rig.velocity}
  target: {inputs: {force: passive.force}}
  added: {inputs: {applied: passive.force}}
