import numpy as np
import pytest
from helpers import diagram, refusal, simulate
from pytest import approx
from scipy import linalg

from hybridsim.runner.compiler.program import Program
from hybridsim.runner.diagram.load import load

ARM = """
models: {arm: {type: urdf, file: robots/ground_arm.urdf, base_pose: [1, 2, 3]}}
blocks:
  q: {type: expression, value: "[0.3, -1.4, 1.9 - 2 * t, 0.2, t - 0.9, 0.1]"}
  margins: {type: rig_margins, model: arm, inputs: {q: q}}
log: {joints: margins.joints, reach: margins.reach, least: margins.singular_value}
"""


def test_the_margins_of_an_industrial_arm():
    result = simulate(ARM, step="100 ms")
    assert result["joints"][0] == approx([2.9, 1.05, 1.0, 5.9, 1.25, 6.0])
    # The upper arm is 1.35 m long, and the wrist is 1.2 m along the forearm and 0.1 m above it.
    elbow = 1.9 - 2 * result.time
    wrist = 1.35 + (1.2 + 0.1j) * np.exp(-1j * elbow)
    assert result["reach"] == approx(1.35 + np.hypot(1.2, 0.1) - np.abs(wrist), abs=1e-12)
    assert result["least"][0] > 0.3 and result["least"][9] < 1e-7  # the wrist is straight at 0.9 s


def test_margins_that_nothing_reads_cost_nothing():
    def operations(changes):
        only_q = {f"log.{name}": "q" for name in ("joints", "reach", "least")}
        return Program(load(diagram(ARM), only_q | changes)).tick.n_instructions()

    without = operations({"blocks.margins": None})
    assert operations({}) == without < operations({"log.reach": "margins.reach"})


def test_the_singular_value_of_two_links():
    text = """
    models: {arm: {type: planar_arm, lengths: [1, 0.7], masses: [1, 1]}}
    blocks: {margins: {type: rig_margins, model: arm, inputs: {q: "[0, 3 * t]"}}}
    log: {least: margins.singular_value}
    """
    result = simulate(text)
    x, y = 0.7 * np.cos(3 * result.time), 0.7 * np.sin(3 * result.time)
    jacobians = np.transpose([[-y, -y], [1 + x, x]], (2, 0, 1))
    assert result["least"] == approx(np.linalg.svd(jacobians, compute_uv=False)[:, 1], abs=1e-7)
    assert "reach" in refusal(text.replace("singular_value", "reach"))


@pytest.mark.parametrize("size", [1, 3, 6])
def test_the_inertia_ratio_is_that_of_lapack(size):
    a, b = np.random.default_rng(size).normal(size=(2, size, size)) * np.logspace(0, 2, size)
    target, mobility = a @ a.T, b.T @ b
    text = f"""
    parameters: {{target: {target.tolist()}, mobility: {mobility.tolist()}}}
    blocks:
      ratio: {{type: inertia_ratio, inputs: {{inertia: target * (1 + t), mobility: mobility}}}}
      alike: {{type: inertia_ratio, inputs: {{inertia: 3 * eye({size}), mobility: eye({size})}}}}
    log: {{both: "[ratio.least, ratio.largest, alike.least, alike.largest]"}}
    """
    ratios = np.sort(linalg.eigvals(target @ mobility).real)
    assert simulate(text)["both"][-1] == approx([2 * ratios[0], 2 * ratios[-1], 3, 3], rel=1e-6)


def test_inertias_of_two_sizes_are_refused():
    text = "blocks: {r: {type: inertia_ratio, inputs: {inertia: eye(2), mobility: eye(3)}}}"
    assert "square matrices of one size" in refusal(text)
