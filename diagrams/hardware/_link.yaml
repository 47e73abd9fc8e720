# What the two sides of a rehearsal agree on.
step: 1 ms
log_period: 1 ms

parameters:
  control_period: 1 ms
  controller_port: 47001
  rig_port: 47002
  link_timeout: 0.5 s         # generous, for a desktop computer that has other work
