# The DAE scheme: each craft's tip is tied to that of its own rig, and two integrators on each side
# guard against drift.
title: Capture, DAE scheme
extends: ode.yaml

blocks:
  target:
    type: simulator_dae
    model: servicer
    period: control_period
    inputs: {torque: drive, base_force: jets.force, force: measured.force, pose: rig.pose, velocity: rig.velocity}
  reference:
    type: reference
    period: control_period
    input: target.acceleration
    initial: {pose: rig.pose, velocity: rig.velocity}
  control: {inputs: {velocity: reference.velocity, pose: reference.pose}}

  client:
    type: simulator_dae
    model: satellite
    period: control_period
    initial: {velocity: client_velocity}
    inputs: {force: client_measured.force, pose: client_rig.pose, velocity: client_rig.velocity}
  client_reference:
    type: reference
    period: control_period
    input: client.acceleration
    initial: {pose: client_rig.pose, velocity: client_rig.velocity}
  client_control: {inputs: {velocity: client_reference.velocity, pose: client_reference.pose}}
