title: Six axes, DAE scheme
extends: ode.yaml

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
