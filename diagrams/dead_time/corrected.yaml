# Force correction: the simulator is given the force that the mass would meet where it is now.
#
#   f ──► CORRECTION ─g─► TARGET ─x─► RIG ─r─► WALL ──► f
#             ▲─────────────────┴────────┘
title: Dead time, with force correction
extends: plain.yaml

blocks:
  corrected:
    type: force_correction
    period: control_period
    stiffness: stiffness_estimate
    damping: damping_estimate
    estimate: estimate_on_line
    threshold: 5 * force_noise
    inputs: {force: measured, pose: target.pose, velocity: target.velocity,
             rig_pose: rig.pose, rig_velocity: rig.velocity}
  target: {inputs: {force: corrected.force}}
  added: {inputs: {applied: corrected.force}}
