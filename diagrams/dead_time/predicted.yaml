# Prediction: the rig is sent the pose that the mass will have when the rig gets there.
#
#   f ──► TARGET ─x─► PREDICTOR ─c─► RIG ─r─► WALL ──► f
title: Dead time, with prediction
extends: plain.yaml

blocks:
  ahead:
    type: predictor
    time: lag_estimate
    inputs: {pose: target.pose, velocity: target.velocity, acceleration: target.acceleration}
  rig: {inputs: {pose: ahead.pose, velocity: ahead.velocity}}
