# controller.yaml and rig.yaml in one process, to analyse and disperse. The numbers are the same.
title: Flexible joint, sampled as behind the link
extends: [flexible_joint/dae, hardware/_link.yaml, hardware/_sampled.yaml]

blocks:
  carry: {model: rigid, inputs: {force: wall}}
