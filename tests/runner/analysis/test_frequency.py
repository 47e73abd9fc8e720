"""Responses and margins against python-control and closed forms."""

import control
import numpy as np
import pytest
from helpers import cli, diagram
from linear_cases import DELAYED_LOOP
from pytest import approx
from scipy import signal

from hybridsim.runner import InputError, analyze, linearize

SERVO = """
    parameters: {sampling: 0 s}
    blocks:
      goal: {type: expression, value: 1}
      command: {type: hold, period: sampling, input: 0.5 * (goal - plant)}
      plant: {type: transfer_function, input: command,
              numerator: [2, 10], denominator: [1, 7, 14, 8, 0.5]}
"""
LOOP = control.tf([1, 5], [1, 7, 14, 8, 0.5])


@pytest.mark.parametrize("period", [0, 0.1])
def test_response_and_margins_equal_python_controls(period):
    path, changes = diagram(SERVO), {"sampling": period}
    result = analyze(path, set=changes, response=("goal", "plant"), margins="command")
    loop = control.c2d(LOOP, period) if period else LOOP
    frequencies, (margins,) = result.response.frequencies, result.margins
    points = np.exp(1j * frequencies * period) if period else 1j * frequencies
    expected = control.feedback(loop)(points)
    assert result.response.values[:, 0, 0] == approx(expected, rel=1e-6, abs=1e-12)

    dense = control.frd(loop, np.geomspace(0.01, 10, 1000), smooth=True) if period else loop
    gain, phase, _, gain_frequency, phase_frequency, _ = control.stability_margins(dense)
    assert (margins.gain, margins.gain_frequency) == approx((gain, gain_frequency), rel=1e-5)
    assert (margins.phase, margins.phase_frequency) == approx((phase, phase_frequency), rel=1e-5)
    assert result.warnings == []

    model = linearize(path, "goal", "plant", set=changes)
    matrices = model.A, model.B, model.C, model.D
    assert control.ss(*matrices, model.period)(points) == approx(expected, rel=1e-6, abs=1e-12)
    poles = np.linalg.eigvals(signal.StateSpace(*matrices).A)
    assert np.sort_complex(poles) == approx(np.sort_complex(control.feedback(loop).poles()))


def test_a_response_between_vectors_is_a_matrix():
    rng = np.random.default_rng(3)
    a, b, c, d = (rng.normal(size=size) for size in ((4, 4), (4, 2), (3, 4), (3, 2)))
    a -= 4 * np.eye(4)
    path = diagram(f"""
        blocks:
          u: {{type: expression, value: [0, 0]}}
          y: {{type: state_space, A: {a.tolist()}, B: {b.tolist()},
               C: {c.tolist()}, D: {d.tolist()}, input: u}}
    """)
    response = analyze(path, response=("u", "y")).response
    expected = control.ss(a, b, c, d)(1j * response.frequencies)
    assert response.values == approx(np.moveaxis(expected, 2, 0), rel=1e-9)


def test_the_margins_of_a_delayed_loop_equal_their_closed_forms():
    path = diagram(DELAYED_LOOP, step="1 ms")
    result = analyze(path, margins="late", response=("late", "x"))
    (margins,) = result.margins
    assert margins.delay == approx(np.pi / 20 - 0.05, rel=1e-9)
    assert margins.gain == approx(np.pi / (2 * 0.05 * 10), rel=1e-9)
    assert (margins.phase, margins.lower_gain) == approx((90 - np.degrees(0.5), 0))
    s, model = 1j * result.response.frequencies, result.response.model
    exact = -10 / (s + 10 * np.exp(-0.05 * s))
    assert result.response.values[:, 0, 0] == approx(exact, rel=1e-9)
    low = np.abs(s) < 100
    assert control.ss(model.A, model.B, model.C, model.D)(s[low]) == approx(exact[low], rel=1e-6)
    assert analyze(path, limit=("lag", 0, 1)).limit.value == approx(np.pi / 20, rel=1e-6)


def test_an_unstable_plant_has_a_least_gain():
    text = """
        blocks:
          x: {type: integrator, input: x + push}
          push: {type: expression, value: -4 * x}
    """
    (margins,) = analyze(diagram(text), margins="push").margins
    assert (margins.lower_gain, margins.gain) == approx((0.25, np.inf))


def test_the_delay_margin_of_a_rig_is_the_delay_that_it_can_take():
    (margins,) = analyze("contact_stability", margins="motor").margins
    limit = analyze("contact_stability", limit=("blocks.motor.delay", 0.001, 0.1), points=9).limit
    assert margins.delay == approx(limit.value, rel=1e-6)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"margins": "goal"}, "in no loop"),
        ({"margins": "plnt"}, "Did you mean `plant`"),
        ({"margins": "2 * plant"}, "no block's output"),
        ({"margins": "sampling"}, "no block's output"),
        ({"response": ("sampling", "plant")}, "shapes the equations"),
        ({"response": ("goal", "plant +")}, "--response"),
    ],
)
def test_a_signal_that_cannot_be_used_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        analyze(diagram(SERVO), **options)


def test_the_command_prints_responses_and_margins():
    arguments = "analyze", diagram(SERVO), "--response", "goal", "plant", "--margins", "command"
    assert "Phase (°)" in cli(*arguments).out
    found = cli(*arguments, "--json").json
    assert found["margins"][0]["gain"] == approx(control.stability_margins(LOOP)[0])
    assert len(found["response"]["model"]["A"]) == 4
