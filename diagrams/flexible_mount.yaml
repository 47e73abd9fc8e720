# The same arm stands on a flexible mount, such as a truss, which bends under the contact force and
# rings. The rig emulates it in the DAE scheme. Every figure is assumed.
#
#   f, p, p' ──► TARGET (mount, arm) ─ã─┬──────────────► CONTROL ──► MOTOR ──► RIG ◄──► WALL ──► f
#                                       └─► REFERENCE ─ v̂, p̂ ─┘
title: An arm on a flexible mount
extends: free_floating_arm.yaml

parameters:
  craft_mass: 1500 kg         # the part of the structure that moves with the arm's base
  craft_inertia: [2000, 2000, 2000]
  mount_stiffness: 2e5 N/m
  mount_rotary_stiffness: 2e6 N·m/rad
  mount_damping: 0.02 s       # damping over stiffness; the DAE scheme needs more than 1 / omega_a

models:
  arm:
    base: fixed
    links: {base: {centre: [0, 0, 0]}}
    mount:
      stiffness: mount_stiffness
      rotary_stiffness: mount_rotary_stiffness
      damping: mount_damping * mount_stiffness
      rotary_damping: mount_damping * mount_rotary_stiffness

blocks:
  target:
    type: simulator_dae
    model: arm
    inputs: {torque: drive, force: wall, pose: rig.pose, velocity: rig.velocity}
  reference:
    type: reference
    input: target.acceleration
    initial: {pose: rig.pose, velocity: rig.velocity}
  control: {inputs: {velocity: reference.velocity, pose: reference.pose}}

requirements:
  keeps_pointing: base_turn < 0.1 deg
