# controller.yaml and rig.yaml in one process, to analyse and disperse. The numbers are the same.
title: Docking, sampled as behind the link
extends: [docking/dae, hardware/_link.yaml, hardware/_sampled.yaml]

blocks:
  carry: {model: rig_arm, inputs: {force: load}}
