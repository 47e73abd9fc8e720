# The truth: the mass itself touches the wall. There is no rig.
#
#   TARGET ◄──► WALL
title: Dead time, the truth
extends: base.yaml
