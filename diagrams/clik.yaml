# Closed-loop inverse kinematics: a three-link arm follows a circle, and one joint follows a ramp.
#
#   p ──►(+)─Φ─► K ─► Jᵀ or J⁺ ─► ∫ ─┬─► q
#         ▲−                         │
#         └────────── p(q) ◄─────────┘
format: 1
title: Closed-loop inverse kinematics
step: 0.1 ms
duration: 3 s
log_period: 1 ms

parameters:
  law: transpose              # or pseudoinverse, newton_raphson
  gain: 500                   # K
  feedforward: 1              # 0 keeps the path's velocity from the pseudoinverse law
  radius: 0.1 m
  turn_rate: 2 rad/s
  ramp_speed: 0.2 m/s
  lengths: [0.5 m, 0.4 m, 0.3 m]
  start: [0.2, 0.9, 0.8]      # relative joint angles
  headings: "[start[0], start[0] + start[1], sum(start)]"
  start_tip: "[lengths @ cos(headings), lengths @ sin(headings)]"

models:
  arm: {type: planar_arm, lengths: lengths}
  joint: {type: rigid_joint, inertia: 1, length: 0.3 m}

blocks:
  angle: {type: ramp, slope: turn_rate}
  circle:
    type: clik
    model: arm
    law: law
    gain: gain
    initial: start
    inputs:
      pose: start_tip + radius * [cos(angle) - 1, sin(angle)]
      velocity: feedforward * radius * turn_rate * [-sin(angle), cos(angle)]
  line:
    type: clik
    model: joint
    law: law
    gain: gain
    inputs: {pose: ramp_speed * t, velocity: feedforward * ramp_speed}

log:
  angles: {signal: circle.q, unit: rad}
  pose_error: {signal: circle.error, unit: m}
  ramp_error: {signal: line.error, unit: m}

metrics:
  peak_pose_error: max(norm(pose_error))
  final_ramp_error: final(ramp_error)

requirements:
  follows: peak_pose_error < 4 mm
