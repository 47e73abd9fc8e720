"""A limit stop that gives way, and a client that is driven, never go without a word."""

import re

import pytest
from helpers import diagram, simulate, write
from pytest import approx
from robots import bare, joint, link, robot

from hybridsim.runner import batch

LIMIT = '<limit lower="-1" upper="1"/>'
PRESSED = """
    parameters: {load: 5, frequency: 50}
    models: {m: {type: urdf, file: robot.urdf, gravity: 0, stop_frequency: frequency}}
    blocks: {r: {type: robot, model: m, inputs: {torque: load}}}
    metrics: {angle: final(r.q)}
    """


def wrist(kind="revolute"):
    robot(bare("a"), link("b", 0.3, [3e-4] * 3), joint("roll", "a", "b", LIMIT, kind))


@pytest.mark.parametrize("load", [5, -5])
def test_a_stop_that_gives_way_warns_with_a_cure_that_works(load):
    wrist()
    (warning,) = simulate(PRESSED, step="1 ms", set={"load": load}).warnings
    assert "joint `roll` went 6.67 rad beyond its limit" in warning  # 5 / (I ω²)
    frequency, step = re.search(r"of (\d+) rad/s.* of (\S+) s or less", warning).groups()
    assert float(step) >= 5e-4
    cured = simulate(PRESSED, step="0.5 ms", set={"load": load, "frequency": frequency})
    assert not cured.warnings and abs(cured.metrics["angle"]) == approx(1, abs=0.03)


@pytest.mark.parametrize("changes", [{"load": 0.003}, {"frequency": 0}])
def test_a_stop_that_holds_or_is_removed_does_not_warn(changes):
    wrist()
    assert not simulate(PRESSED, step="1 ms", set=changes).warnings


def test_a_batch_counts_the_runs_in_which_a_slide_passes_its_stop():
    wrist("prismatic")
    write("cases.csv", "load\n0.01\n50\n60\n")
    path = write("c.yaml", f"diagram: {diagram(PRESSED, step='1 ms')}\ncases: cases.csv")
    (warning,) = batch(path).warnings
    assert " m beyond its limit" in warning and "2 " in warning


def approach(steers):
    return simulate(
        f"""
        models:
          pair:
            type: two_bodies
            chaser: {{type: free_body, mass: 100, inertia: 100}}
            client: {{type: free_body, mass: 100, inertia: 100}}
        blocks:
          target: {{type: robot, model: pair, inputs: {{torque: drive}}}}
          drive:
            type: resolved_rate
            model: pair
            gain: 2000
            inputs: {{q: target.q, v: target.v, command: [0, 0, 0.02, 0, 0, 0]}}
            {steers}
        log: {{v: target.v, drive: drive}}
        """,
        engine="reference",
    )


@pytest.mark.parametrize(
    ("steers", "speeds", "warns"),
    [("", [0.01, -0.01], 1), ("steers: both", [0.01, -0.01], 0), ("steers: chaser", [0.02, 0], 0)],
)
def test_a_client_is_driven_only_on_request_or_with_a_warning(steers, speeds, warns):
    result = approach(steers)
    assert result["v"][-1, [2, 8]] == approx(speeds, abs=1e-8)
    assert ["steers: chaser" in warning for warning in result.warnings] == [True] * warns
    assert result.units["drive"] == "N, N·m"
