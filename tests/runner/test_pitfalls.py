"""Faults that users have met in other simulators."""

import subprocess
import time

import h5py
import numpy as np
import pytest
from helpers import COMMAND, diagram, refusal, simulate, write
from pytest import approx

from hybridsim.runner import Simulation, check


def test_a_constant_passes_three_nested_subsystems_without_delay():
    write("c.yaml", "inputs: [u]\noutputs: {y: 2 * u}")
    for outer, inner in ("bc", "ab"):
        blocks = f"{{part: {{type: {inner}.yaml, input: u}}}}"
        write(f"{outer}.yaml", f"inputs: [u]\nblocks: {blocks}\noutputs: {{y: 2 * part}}")
    assert simulate("blocks: {a: {type: a.yaml, input: 1.5}}\nlog: [a]")["a"][0] == 12


def test_feedback_of_a_subsystems_integrated_output_is_no_loop():
    text = """
    blocks:
      part:
        type: subsystem
        inputs: {u: 1 - part.slow}
        blocks: {x: {type: integrator, input: u}}
        outputs: {direct: 3 * u, slow: x}
    log: {y: part.direct}
    """
    assert check(diagram(text)).loops == []
    assert simulate(text)["y"][-1] == approx(3 * np.exp(-1))


def test_one_element_feeding_another_is_no_loop():
    text = "blocks:\n  y: {type: saturation, upper: 9, input: '[t, 2 * y[0]]'}\nlog: [y]"
    assert check(diagram(text)).loops == []
    assert simulate(text)["y"][-1] == approx([1, 2])


def test_a_loop_with_a_gain_above_one_is_solved():
    assert simulate("blocks: {y: {type: expression, value: 1 - 3 * y}}\nlog: [y]")["y"][0] == 0.25


def test_a_loop_without_a_solution_prints_its_cycle():
    assert "y -> y" in refusal("blocks: {y: {type: expression, value: y + 1}}")


def test_a_sampled_block_never_slips():
    text = """
    blocks: {count: {type: expression, period: 0.1, value: count + 1}}
    log: [count]
    """
    count = simulate(text, duration=1000)["count"]
    assert (count[0], count[-1]) == (1, 10_001)
    assert np.array_equal(np.flatnonzero(np.diff(count)) + 1, np.arange(10, 100_001, 10))


def test_a_period_that_does_not_fit_suggests_a_step():
    message = refusal("blocks: {y: {type: hold, period: 25 ms, input: t}}")
    assert "2.5 steps" in message
    assert "step of 0.005 s" in message


def test_noise_in_a_loop_is_one_draw_for_all_four_stages():
    text = "blocks: {n: {type: noise, std: 1}, x: {type: integrator, input: n - x}}\nlog: [n, x]"
    result = simulate(text)
    decay = sum((-0.01) ** k / factorial for k, factorial in enumerate([1, 1, 2, 6, 24]))
    assert result["x"][1:] == approx((decay * result["x"] + (1 - decay) * result["n"])[:-1])
    assert len(set(result["n"])) == 101


@pytest.mark.parametrize("period", [0.01, 0.05])
def test_noise_by_density_integrates_to_one_variance(period):
    noise = f"{{type: noise, density: 3, period: {period}}}"
    text = f"blocks: {{n: {noise}, x: {{type: integrator, input: n}}}}\nlog: [x]\nlog_period: 0.5"
    assert np.diff(simulate(text, duration=10_000)["x"]).var() == approx(3**2 * 0.5, rel=0.04)


def test_two_like_sensors_have_unlike_noise():
    sensor = "{type: sensor, std: 1, input: 0}"
    result = simulate(f"blocks: {{a: {sensor}, b: {sensor}}}\nlog: [a, b]", duration=500)
    assert abs(np.corrcoef(result["a"], result["b"])[0, 1]) < 0.015


def test_a_restored_run_continues_as_an_unbroken_one():
    text = """
    blocks:
      n: {type: noise, std: 1, period: 0.03}
      late: {type: delay, time: 0.125, input: x}
      x: {type: integrator, input: n - late}
    log: [x]
    metrics: {spread: rms(x)}
    """
    whole, first = simulate(text), Simulation("diagram.yaml")
    first.step(37)
    second = Simulation("diagram.yaml")
    second.restore(first.save())
    assert (second.time, second["x"]) == (whole.time[37], whole["x"][37])
    assert second.step(1000) == "passed"
    assert (second["x"], second.metrics) == (whole["x"][-1], whole.metrics)


def test_a_delay_of_two_and_a_half_steps_shifts_a_ramp_exactly():
    result = simulate("blocks: {y: {type: delay, time: 25 ms, input: t}}\nlog: [y]")
    assert result["y"] == approx(np.maximum(result.time - 0.025, 0), abs=1e-15)


def test_an_unwired_input_is_an_error():
    assert "`input` of `y` is not wired" in refusal("blocks: {y: {type: integrator}}")


def test_scalars_follow_yaml_1_2():
    result = simulate("""
    blocks:
      on: {type: expression, value: [1e-3, 1.0e3, -.5, 010]}
      no: {type: expression, value: on}
    log: [no]
    """)
    assert result["no"][0].tolist() == [0.001, 1000, -0.5, 10]


def test_a_repeated_key_names_both_lines():
    assert "on line 2 and on line 4" in refusal("parameters:\n  a: 1\n  b: 2\n  a: 3")


def test_hertz_on_an_actuator_is_turned_into_radians():
    result = simulate("""
    parameters: {omega_a: 4 Hz}
    blocks: {y: {type: actuator, bandwidth: omega_a, initial: 0, input: 1}}
    log: [y]
    """, step="1 ms")  # fmt: skip
    assert result["y"] == approx(1 - np.exp(-8 * np.pi * result.time), abs=1e-8)


def test_units_that_other_libraries_misread():
    assert check(diagram("parameters: {k: 3 Nm/rad}")).parameters == {"k": 3}
    assert "`k` after a number must be a unit" in refusal("parameters: {a: 2 k}")
    assert "comma" in refusal("parameters:\n  a: 1,5 m")
    assert "comma" in refusal("parameters: {a: 1,5 m}")


@pytest.mark.parametrize(
    ("line", "value"),
    [
        ("y: {type: expression, value: max(a, b)}", "max(a, b)"),
        ("y: {type: expression, value: q[1], period: 1}", "q[1]"),
        ("value: [1, 0] * gain", "[1, 0] * gain"),
    ],
)
def test_an_expression_that_yaml_splits_is_shown_in_quotes(line, value):
    assert f'value: "{value}"' in refusal(f"blocks:\n  {line}")


def test_the_log_of_a_killed_writer_opens(tmp_path):
    name = diagram(
        "blocks: {y: {type: sine, frequency: 1}}\nlog: [y]\nlog_period: 100", duration=1e9
    )
    with subprocess.Popen([*COMMAND, "run", name, "--out", "log.h5"]) as writer:
        deadline, log = time.monotonic() + 60, tmp_path / "log.h5"
        while time.monotonic() < deadline and not (log.exists() and log.stat().st_size > 1e6):
            time.sleep(0.05)
        time.sleep(1)
        writer.kill()
    with h5py.File(log) as file:
        samples = file.attrs["samples"]
        assert file.attrs["status"] == "running"
        assert samples > 0
        assert file["signals/y"][:samples] == approx(np.sin(100 * np.arange(samples)), abs=1e-6)
