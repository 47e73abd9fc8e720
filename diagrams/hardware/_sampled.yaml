# Gives a scheme what the link adds in lock step: each command arrives one period late.
blocks:
  carry:                      # holds the arm up until the first command
    type: controller
    inputs: {q: rig.q, v: rig.v, acceleration: 0}
  sent: {type: unit_delay, period: control_period, initial: carry, input: control}
  motor: {input: sent}
