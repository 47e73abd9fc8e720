"""The commands that read a recording take its time rightly, and say what they could not use."""

import numpy as np
import pytest
from helpers import cli, diagram, simulate, write
from pytest import approx

from hybridsim.runner import compare, identify

STILL = "blocks: {position: {type: expression, value: 0}}\nlog: [position]"


def table(header, *columns):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    return write("a.csv", "\n".join([header, *rows]))


def against_still(path, **options):
    case = compare(path, diagram(STILL), engine="reference", **options).cases[0]
    warnings = [text for run in case.runs.values() for text in run.warnings]
    return case.errors["diagram"]["position"].max, warnings


def test_compare_reads_nanoseconds_and_a_sample_period():
    stamps, climb = 1712000000 * 10**9 + 10**8 * np.arange(11), np.arange(11) / 100
    assert against_still(table("%time,position", stamps, climb)) == (approx(0.1), [])
    assert against_still(table("position", climb), sample_period="0.1 s") == (approx(0.1), [])


@pytest.mark.parametrize("times", [[0, 100, 200], [0, 0.01, 0.02], [0.95, 1.5, 2]])
def test_compare_says_how_little_time_is_shared(times):
    _, (warning,) = against_still(table("t (s),position", times, [0, 1, 2]))
    assert f"`a` {times[0]:g} s to {times[-1]:g} s" in warning and "share only" in warning


def test_identify_takes_topics_on_rows_of_their_own():
    def motion(t):
        return 0.01 * np.sin(20 * t**2)

    times = np.arange(2000) / 1000
    command = [motion(t) if i % 2 else "" for i, t in enumerate(times)]
    position = ["" if i % 2 else motion(max(t - 0.012, 0)) for i, t in enumerate(times)]
    found = identify(
        table("TIME_MS,command,position", range(2000), command, position), servo="delay"
    )
    assert found["dead_time"].value == approx(0.012, abs=1e-4)


def test_identify_says_that_a_command_does_not_move():
    times = np.arange(300) * 0.012
    path = table("time,command,position", times, [1.2795] * 300, np.round(1.2795 + times / 2e3, 4))
    assert "the command does not move" in cli("identify", path).err


def test_identify_suggests_the_first_of_several_columns():
    path = table("time,command,X,Y", *[range(40)] * 4)
    assert '`--position "X"`' in cli("identify", path, "--position", "X,Y").err


def impulse(forces, step="1 ms"):
    table("time,force", np.arange(len(forces)) / 8000, forces)
    blocks = "blocks: {f: {type: recording, file: a.csv}, p: {type: integrator, input: f}}"
    result = simulate(f"{blocks}\nmetrics: {{p: final(p)}}", step, "10 ms", engine="reference")
    return result.metrics["p"], result.warnings


@pytest.mark.parametrize("first", [34, 38])  # between two steps, and across one
def test_an_impact_that_the_step_cannot_play_warns_with_a_step_that_can(first):
    forces = np.zeros(81)
    forces[first : first + 5] = 400
    (warning,) = impulse(forces)[1]
    assert "set `step` to the 0.000125 s" in warning
    assert impulse(forces, "0.125 ms") == (approx(0.25), [])


def test_noise_an_edge_and_a_slow_swing_are_played_without_a_warning():
    samples, random = np.arange(801), np.random.default_rng(1)
    signals = [samples > 403, np.sin(samples / 20), *random.normal(size=(5, 801))]
    assert not any(impulse(1.0 * signal)[1] for signal in signals)
