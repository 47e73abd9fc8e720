# Where in the cell should the cone of `docking` stand? The robot's base is fixed, and the cone is
# placed in the base's frame. As written it only just meets the requirements. For the most margin:
#
#   hybridsim tune placing_the_mockup --over mockup_x 2m 3.4m --over mockup_z 0.5m 2.5m --over mockup_pitch -30deg 60deg --runs 256
format: 1
title: Docking, with the cone placed in the cell
extends: docking/ode
duration: 4 s                 # the latch has closed by then

parameters:
  mockup_x: 2.5 m             # of the cone's opening, from the robot's base
  mockup_y: 0 m
  mockup_z: 1.2 m             # above the floor
  mockup_pitch: 0 deg         # at 0 the probe enters along x, and at 90 deg from above
  mockup_yaw: 0 deg
  mockup: concat([mockup_x, mockup_y, mockup_z], rpy(0, 90 deg + mockup_pitch, mockup_yaw))

models:
  rig_arm:                    # the study's poses are in the cone's frame
    worksite: null
    base_pose: invert_pose(mockup)
    gravity: rotate(invert_pose(mockup), [0, 0, -9.81])

blocks:
  rig: {initial: {pose: start_pose}}
  margins: {type: rig_margins, model: rig_arm, period: 20 ms, inputs: {q: rig.q}}
  ratio:
    type: inertia_ratio
    period: 20 ms
    inputs: {inertia: target.inertia, mobility: rig.mobility}

log:
  joint_margins: {signal: margins.joints, unit: rad}
  reach_margin: margins.reach
  singular_value: margins.singular_value
  inertia_ratio: ratio.largest

metrics:
  least_joint_margin: min(min(joint_margins))
  least_reach_margin: min(reach_margin)
  least_singular_value: min(singular_value)
  peak_inertia_ratio: max(inertia_ratio)

requirements:
  at_rest: null
  off_the_stops: least_joint_margin > 30 deg
  within_reach: least_reach_margin > 0.2 m
  off_singularity: least_singular_value > 0.2
  matched: peak_inertia_ratio < 40
