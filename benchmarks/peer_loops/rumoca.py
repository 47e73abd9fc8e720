"""Rumoca: the loop as one Modelica model. It has no fixed step, and runs its adaptive solver."""

from typing import Any

import _harness as h
import numpy as np
import rumoca

MODEL = f"""
model Loop
  Real q1(start = 0, fixed = true), v1(start = 0, fixed = true);
  Real q2(start = 0, fixed = true), v2(start = 0, fixed = true);
  Real qr(start = 0, fixed = true), vr(start = 0, fixed = true);
  Real taur(start = 0.5, fixed = true);
  Real depth, f, spring, a1, bias, command;
equation
  depth = {h.L} * qr - 0.06;
  f = if depth > 0 then -max(0, 2000 * depth + 5 * {h.L} * vr) else 0;
  spring = {h.K} * (q2 - q1) + {h.Z} * (v2 - v1);
  a1 = (spring + f * {h.L}) / {h.MS1};
  bias = {h.CR} * vr + {h.W} * cos(qr);
  command = bias - f * {h.L} + {h.MR} * (a1 - 20 * (vr - v1) - 100 * (qr - q1));
  der(q1) = v1;
  der(v1) = a1;
  der(q2) = v2;
  der(v2) = (2 * (0.2 + 0.1 * f - v2) - spring - {h.CS} * v2) / {h.MS2};
  der(qr) = vr;
  der(vr) = (taur + f * {h.L} - bias) / {h.MR};
  der(taur) = 200 * (command - taur);
end Loop;
"""


def build() -> Any:
    model = rumoca.Session().loads(MODEL, model="Loop")
    model.simulate(h.DT, dt=h.DT)  # whatever it compiles at the first use is not timed
    return model


def run(model: Any) -> Any:
    result = model.simulate(h.T_END, dt=h.DT, config=rumoca.SimConfig(solver="rk-like"))
    samples = np.arange(h.STEPS + 1) * h.DT  # it also logs the instants of its events
    return [np.interp(samples, result.time, result[name]) for name in ("qr", "f")]


h.measure("rumoca", build, run, version=rumoca.version())
