# An industrial robot plays the probe. It takes poses, not torques, and follows them late.
#
#   f ──► (CORRECTION | PASSIVITY) ──► TARGET ──► (PREDICTOR) ──► RIG ──► WALL, LATCH ──► f
#
# To see what each compensation does:
#   hybridsim compare docking/truth docking/position --sweep compensation=0,1,2,3
title: Docking, position-controlled rig
extends: base.yaml

parameters:
  compensation: 1             # 0 none, 1 prediction, 2 force correction, 3 passivity control
  dead_time: 16 ms
  servo_bandwidth: inf        # of a first-order servo; inf leaves a pure delay
  lag_estimate: dead_time + 1 / servo_bandwidth + 1.5 * control_period

ideal: {dead_time: 0 s, servo_bandwidth: inf}

blocks:
  measured:
    type: sensor
    std: force_noise * [1, 1, 1, 0.1, 0.1, 0.1]
    period: control_period
    input: load
  corrected:
    type: force_correction
    period: control_period
    stiffness: contact_stiffness
    damping: contact_damping
    threshold: 5 * force_noise
    inputs: {force: measured, pose: target.pose, velocity: target.velocity,
             rig_pose: rig.pose, rig_velocity: rig.velocity}
  passive:
    type: passivity_controller
    period: control_period
    inputs: {force: measured, velocity: target.velocity, rig_velocity: rig.velocity}
  applied:                    # the correction knows the cone's stiffness, not the latch's
    type: expression
    value: >
      corrected.force if compensation == 2 and not latch.closed
      else passive.force if compensation == 3 else measured
  target:
    type: simulator_ode
    model: pair
    initial: {pose: start_pose, velocity: start_velocity}
    inputs: {force: applied}
  ahead:
    type: predictor
    time: lag_estimate if compensation == 1 else 0
    inputs: {pose: target.pose, velocity: target.velocity, acceleration: target.acceleration}
  rig:
    type: position_rig
    model: rig_arm
    period: control_period
    dead_time: dead_time
    bandwidth: servo_bandwidth
    speed_limit: 100 deg/s
    inputs: {pose: ahead.pose, velocity: ahead.velocity}
  wall: {inputs: {mobility: null}}
  latch: {inputs: {mobility: null}}
  added:
    type: energy_monitor
    inputs: {force: load, applied: applied, velocity: target.velocity, rig_velocity: rig.velocity}

log:
  force_error: {signal: load - applied}
  torque: {signal: zeros(6), unit: N·m}   # this rig takes none
  energy: added

metrics:
  added_energy: final(energy)
