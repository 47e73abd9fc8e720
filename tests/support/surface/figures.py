"""The figures of the shipped diagrams, and of files that use the nested keys and their choices."""

import numpy as np
from helpers import diagram, write

from hybridsim.runner import batch, check, run

from .file_names import shipped_diagrams

LAG = """
title: A lag
description: A subsystem in a file.
inputs: [u]
parameters: {rate: 1}
models: {point: {type: mass, mass: 2}}
blocks:
  x: {type: integrator, input: rate * (u - x)}
outputs: {y: x}
"""
NESTED_KEYS = """
blocks:
  lag: {type: lag.yaml, rate: 5, period: 20 ms, input: t}
  twice:
    type: subsystem
    period: 40 ms
    parameters: {factor: 2}
    inputs: {u: lag.y}
    blocks: {scaled: {type: expression, value: factor * u}}
    outputs: {y: scaled}
  noise: {type: noise, std: 1}
stop_when: twice > 1
log: {angle: {signal: lag.x, unit: rad}}
metrics: {late: "mean(twice, when=t > 0.2)", angle: final(lag.x), noise: rms(noise)}
"""
DRAWN = """
parameters: {a: 1, b: 1, c: 1, d: 1, e: 1, f: 1, turn: [0, 0, 0], quaternion: [0, 0, 0, 1],
             angles: [0, 0, 0], rotation: [0, 0, 0], matrix: eye(3), offset: [1, 2]}
blocks:
  x: {type: integrator, input: a + b + c + d + e + f + sum(offset)}
  turns:
    type: expression
    value: sum(turn) + sum(quaternion) + sum(angles) + sum(rotation) + sum(matrix)
  noise: {type: noise, std: 1}
metrics: {x: final(x), turns: final(turns), noise: rms(noise)}
"""
EVERY_DISTRIBUTION = """
runs: 4
vary:
  a: {uniform: [1, 2]}
  b: {loguniform: [1, 100]}
  c: {triangular: [0, 1, 4]}
  d: {normal: [1, 2], min: 0, max: 4}
  e: {lognormal: [2, 1]}
  f: {choice: [1, 2, 5], weights: [1, 2, 3]}
  offset.1: {uniform: [0, 1]}
  turn: {orientation: 20 deg, as: rotation_vector}
  quaternion: {orientation: any, as: quaternion, around: "rpy(0, 1, 0)"}
  angles: {orientation: 1, as: rpy}
  rotation: {orientation: 1}
  matrix: {orientation: 1, as: matrix}
correlation: [[a, d, 0.5]]
"""
CAMPAIGNS = {
    "sampling:default": EVERY_DISTRIBUTION,
    "sampling:random": EVERY_DISTRIBUTION + "sampling: random\nseed: 7\nconfidence: 95%",
    "sampling:latin_hypercube": EVERY_DISTRIBUTION + "sampling: latin_hypercube",
    "sampling:sobol": EVERY_DISTRIBUTION + "sampling: sobol",
    "sampling:grid": "sampling: grid\nruns: 6\n"
    "vary: {a: {uniform: [1, 2], points: 2}, b: {normal: [0, 1]}}",
    "sampling:cases": "cases: cases.csv\nset: {b: 3}",
}

# Their last digits follow the round-off of meshes, so test_solid_studies.py holds their results.
WITH_SOLIDS = ("box_insertion/", "ring_docking/", "capture/")


def subjects():
    """A diagram with a host block needs a peer or an operator, so it has no figures of its own."""
    shipped = [name for name in shipped_diagrams() if not check(name).hosts]
    shipped = [name for name in shipped if not name.startswith(WITH_SOLIDS)]
    return ["nested_keys", *CAMPAIGNS, *shipped]


def figures_of(subject):
    if subject in CAMPAIGNS:
        return campaign_figures(CAMPAIGNS[subject])
    if subject == "nested_keys":
        write("lag.yaml", LAG)
        subject = diagram(NESTED_KEYS)
    result = run(subject)
    assert result.accuracy == "resolved", result.doubt
    figures = {"status": result.status, "steps": result.steps, "samples": len(result.time)}
    figures |= {f"metrics.{name}": value for name, value in result.metrics.items()}
    return figures | {f"requirements.{name}": int(met) for name, met in result.requirements.items()}


def campaign_figures(text):
    write("cases.csv", "case,a,c (mm)\nfirst,2,30\nsecond,4,50\n")
    campaign = write("campaign.yaml", f"diagram: {diagram(DRAWN, 'drawn.yaml')}\n{text}")
    result = batch(campaign, out="batch.h5")
    columns = {f"draws.{name}": values for name, values in result.parameters.items()}
    columns |= {f"metrics.{name}": values for name, values in result["drawn"].metrics.items()}
    figures = {"status": result.status, "runs": result.runs, "confidence": result.confidence}
    return figures | {name: weighted_sum(values) for name, values in columns.items()}


def weighted_sum(values):
    """One number that changes with each value, and with their order."""
    return float(np.ravel(values) @ np.arange(1, np.size(values) + 1))
