title: Six axes, ODE scheme
extends: base.yaml

blocks:
  target: {type: simulator_ode, model: arm, inputs: {torque: drive, force: wall}}
  control:
    type: controller
    model: rig_arm
    bandwidth: omega_p
    inputs: {q: rig.q, v: rig.v, force: wall,
             acceleration: target.acceleration, velocity: target.velocity, pose: target.pose}
  motor: {type: actuator, bandwidth: omega_a, input: control}
  rig: {type: robot, model: rig_arm, inputs: {torque: motor, force: wall}}
