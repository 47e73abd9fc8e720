# controller.yaml and rig.yaml in one process, to analyse and disperse. The numbers are the same.
title: Docking, sampled as behind the link
extends: [../../docking/dae.yaml, ../_link.yaml, ../_sampled.yaml]

blocks:
  carry: {model: rig_arm, inputs: {force: load}}
