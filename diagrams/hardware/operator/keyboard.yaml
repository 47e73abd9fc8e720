# Insert the unit by hand. Press w a few times to move in, and q once it is seated.
#
#   hybridsim run hardware/operator/keyboard --allow-host --realtime
title: ORU insertion from the keyboard
extends: _base.yaml

blocks:
  operator:
    type: keyboard
    period: 10 ms
    axes:
      z: {keys: [w, s], increment: 2.5 mm/s, limit: max_rate, unit: m/s}
      x: {keys: [right, left], increment: 1 mm/s, limit: max_rate, unit: m/s}
      y: {keys: [up, down], increment: 1 mm/s, limit: max_rate, unit: m/s}
