# What the two sides agree on. The robot's base frame is taught at the cone, with z pointing in.
extends: docking/position
log_period: 4 ms

parameters:
  control_period: 4 ms
  rsi_mode: absolute          # or `relative`, with `rsi_file=hardware/kuka/relative.xml`
  rsi_file: hardware/kuka/absolute.xml
  rsi_port: 47011
  sensor_port: 47012
  sensor_http_port: 47013
  link_timeout: 0.5 s         # generous, for a desktop computer that has other work
  sensor_mount: [0, 0, -0.5]  # the flange, from the tip
  tool_centre: [0, 0, -0.25]

blocks:
  corrected: null
  passive: null
  applied: null
  added: null
