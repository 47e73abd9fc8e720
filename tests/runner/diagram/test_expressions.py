import math
from pathlib import Path

import numpy as np
import pytest
from helpers import refusal, simulate
from pytest import approx

V, M = np.array([1.0, -2.0, 3.0]), np.array([[1.0, 2.0, 0.0], [0.5, -1.0, 4.0], [2.0, 0.0, 1.0]])
PARAMETERS = f"parameters: {{a: 0.7, lambda: 3, v: {V.tolist()}, M: {M.tolist()}, mode: fast}}"


def text(expression):
    return f"{PARAMETERS}\nlog:\n  y: '{expression}'"


@pytest.mark.parametrize(
    ("expression", "wanted"),
    [
        ("-2 ** 2 + 2 ^ -1 + 2 ^ 3 ^ 2", -4 + 0.5 + 512),
        ("1 - 2 - 3 + 8 / 4 / 2 * lambda", -1),
        ("1 if a > 1 else 2 if 0 < a < 1 else 3", 2),
        ("not a > 1 and (a == 0.7 or a != a)", 1),
        ('5 if mode == "fast" else 6', 5),
        ("3 mm + 2 cm * 2 + 1 in", 0.0684),
        ("(2 kN/m) * a - 1ms/2", 1400 - 0.0005),
        ("(90 deg) / pi + 2µs − 1.5", 2e-6 - 1),
        ("M @ v + v @ M", M @ V + V @ M),
        ("v @ v + dot(v, v) + norm(v) + sum(v)", 28 + math.sqrt(14) + 2),
        ("cross(v, M[0]) * M[:, 1] - v[::-1]", np.cross(V, M[0]) * M[:, 1] - V[::-1]),
        ("concat(v[1:], M[2, -1])", [-2, 3, 1]),
        ("transpose(M)[0:2] + 1", M.T[0:2] + 1),
        ("solve(M, v) + diag(eye(3)) + zeros(3)", np.linalg.solve(M, V) + 1),
        ("max(v, 0) + min(v) + clip(v, -1, 2)", np.maximum(V, 0) - 2 + np.clip(V, -1, 2)),
        ("mod(-a, 0.5) + atan2(a, -1) + round(2.6)", 0.3 + math.atan2(0.7, -1) + 3),
    ],
)
def test_against_numpy(expression, wanted):
    assert simulate(text(expression), duration=0)["y"][0] == approx(wanted, abs=1e-12)


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("v + [1, 2]", "a vector of 3 does not fit a vector of 2"),
        ("v[3]", "outside a vector of 3"),
        ("v[1:5]", "outside a vector of 3"),
        ("1 m + 1 s", "in m does not fit one in s"),
        ("sine(a)", "`sin`"),
        ("lamda", "`lambda`"),
        ("(a + 1", "where `)` belongs"),
        ("a = 1", "`==`"),
        ("a && a", "`and`"),
        ("2 t", "tonne"),
        ("mode + 1", "is the text `fast`"),
        ("sin(4 Hz * t)", "4 1/s or 25.1327 rad/s"),
        ("(" * 60 + "a" + ")" * 60, "limit"),
        ("zeros(1000, 1000)", "limit"),
    ],
)
def test_mistakes(expression, message):
    assert message in refusal(text(expression))


@pytest.mark.parametrize(
    "value",
    [
        "\"open('made', 'w')\"",
        "\"__import__('pathlib').Path('made').touch()\"",
        "!!python/object/apply:builtins.open [made, w]",
    ],
)
def test_a_diagram_never_runs_code(value):
    assert refusal(f"log:\n  y: {value}").startswith("diagram.yaml:2:")
    assert not Path("made").exists()


def test_a_long_sum_hits_no_recursion_limit():
    assert simulate(text(" + ".join(["a"] * 3000)), duration=0)["y"][0] == approx(2100)


def test_a_half_of_a_six_axis_vector_keeps_its_unit():
    result = simulate("""
    parameters: {load: [1 N, 0, 0, 0, 0, 2 kN·m]}
    log: {force: "norm(load[:3])", moment: "load[5]", both: "load[2:4]"}
    """)
    assert result.units == {"force": "N", "moment": "N·m", "both": "N, N·m"}


@pytest.mark.parametrize(
    ("value", "wanted"),
    [("2 kg*g", 20), ("1 + 20 N/g", 3), ("2 kg * g", 20), ("2 g", 0.002), ("2 g/cm^3", 2000)],
)
def test_g_after_a_unit_is_the_parameter_and_not_a_gram(value, wanted):
    text = f"parameters: {{g: 10}}\nblocks: {{y: {{type: expression, value: {value}}}}}\nlog: [y]"
    assert simulate(text, duration=0)["y"] == approx(wanted)


def test_two_listed_signals_cannot_share_a_log_name():
    blocks = "{a: {type: subsystem, outputs: {b: 1}}, a_b: {type: ramp}}"
    assert "both be logged as `a_b`" in refusal(f"blocks: {blocks}\nlog: [a.b, a_b]")
