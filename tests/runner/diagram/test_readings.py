"""A value is read as it was meant, or else there is a warning or an error that says how."""

import math

import numpy as np
import pytest
from helpers import cli, diagram, refusal, simulate, write
from pytest import approx

from hybridsim.runner import InputError, batch, check, run
from hybridsim.runner.compiler.program import Program
from hybridsim.runner.diagram.load import load
from hybridsim.runner.diagram.sources import shipped_names

PARAMETERS = """
parameters:
  gap: 1 mm
  mass: 2 kg
  k: 800 N/m
  radius: 0.1 m
  spin: 3 rad/s
  f: 5 1/s
  n: 3
  force: 1 N
  speed: 1 m/s
  lag: 1 s
  rate: 1 rad/s
  angle: 1 rad
  energy: 1 J
  vector: [1 mm, 1 mm, 1 mm]
"""


def given(name, value, text=PARAMETERS):
    """The value that a parameter gets, and the warnings."""
    result = check(diagram(text), set={name: value})
    return result.parameters[name], result.warnings


@pytest.mark.parametrize(
    ("name", "value", "readings"),
    [
        ("gap", "1/2 mm", ["0.5 mm", "500 1/m"]),
        ("gap", "-3/8in", ["-0.375 in"]),
        ("gap", "1/2 mm * 2", ["0.5 mm"]),
        ("gap", "1 mm + 1/2 mm", ["0.5 mm"]),
        ("gap", "max(1/4 cm, 0)", ["0.25 cm"]),
        ("vector", "[0, 0, 1/2 mm]", ["0.5 mm"]),
        ("vector[1]", "1/2 mm", ["0.5 mm"]),
        ("angle", "45/2 deg", ["22.5 deg"]),
        ("lag", "1/3 ms", ["0.333333 ms", "333.333 1/s"]),
        ("step", "1/4 ms", ["0.25 ms"]),
        ("gap", "10^3 mm", ["unit of the exponent"]),
        ("gap", "(1 + 2) mm", ["`* 1 mm`"]),
        ("gap", "1 1/2 in", ["1.5"]),
    ],
)
def test_a_unit_that_would_go_to_a_divisor_is_refused(name, value, readings):
    with pytest.raises(InputError) as caught:
        given(name, value)
    assert all(reading in str(caught.value) for reading in readings)


def test_the_shipped_wall_is_not_moved_to_500_m():
    outcome = cli("check", "flexible_joint/dae", "--set", "wall_position=1/2 mm")
    assert outcome.code == 2 and "0.5 mm or 500 1/m" in outcome.err


@pytest.mark.parametrize(
    ("name", "value", "wanted", "words"),
    [
        ("n", "1/2 mm", 500, "0.5 mm or 500 1/m"),
        ("k", "100/2 mm", 50_000, "50 mm or 50000 1/m"),
        ("gap", "n/2 mm", 1500, "divides by `2 mm`"),
        ("gap", "radius/2 mm", 50, "has no unit, but `gap` is in m"),
        ("gap", "2 * 3 N", 6, "is in N, but `gap` is in m"),
        ("gap", "2 * mass", 4, "is in kg"),
        ("gap", "k / force", 800, "is in 1/m"),
        ("gap", "radius^2", 0.01, "is in m²"),
        ("gap", "radius + force * k", 800.1, "but what it meets is in m"),
        ("rate", "k / mass", 400, "is in 1/s²"),
        ("rate", "sqrt(mass / k)", 0.05, "is in s,"),
        ("gap", "1 + 2 mm", 1.002, "`1` is read in m, not in mm"),
        ("vector", "[10, 20, 30 mm]", [10, 20, 0.03], "`10` is read in m"),
        ("vector", "[1 -0.5]", 0.5, "`[1, -0.5]`"),
        ("vector", "[2 -3 +4]", 3, "`[2, -3, +4]`"),
        ("vector", "[n -gap] * 1", 2.999, "`[n, -gap]`"),
    ],
)
def test_a_doubtful_value_is_kept_with_one_warning(name, value, wanted, words):
    found, (warning,) = given(name, value)
    assert found == approx(wanted) and words in warning


@pytest.mark.parametrize(
    ("name", "value", "wanted"),
    [
        ("gap", "force / k", 1 / 800),
        ("gap", "1/2 m", 0.5),
        ("gap", "radius * 30 deg", math.pi / 60),
        ("gap", "radius * sin(angle)", 0.1 * math.sin(1)),
        ("gap", "n * radius", 0.3),
        ("gap", "5% * radius", 0.005),
        ("gap", "0.1 + 5 mm", 0.105),
        ("speed", "radius * spin", 0.3),
        ("rate", "2 * pi * f", 10 * math.pi),
        ("rate", "sqrt(k / mass)", 20),
        ("rate", "1/20 ms", 50),
        ("n", "1/(2 mm)", 500),
        ("angle", "pi/2 rad", math.pi / 2),
        ("angle", "gap / radius", 0.01),
        ("force", "9.81 * mass", 19.62),
        ("force", "mass * n", 6),
        ("energy", "0.5 * mass * speed^2", 1),
        ("energy", "force * radius * angle", 0.1),
        ("lag", "1/60 s", 1 / 60),
        ("vector", "[1 - 0.5, 2-1, (3 -1)]", [0.5, 1, 2]),
        ("n", "0x1234", 4660),
        ("n", "0xFF + 0b101 + 0o17", 275),
    ],
)
def test_a_sound_value_gives_no_warning(name, value, wanted):
    assert given(name, value) == (approx(wanted), [])


def test_products_label_logs_and_metrics_and_are_checked_there():
    result = simulate(
        PARAMETERS
        + """
blocks:
  x: {type: expression, value: gap * sin(spin * t)}
  push: {type: expression, value: k * x}
  y: {type: unit_delay, initial: 1, input: y * radius + 0 * x}
log: {push: push, power: push * speed, ramp: 2 * t, ratio: x / gap}
metrics: {peak: max(push), work: integral(power)}
requirements: {gentle: peak < 1 N, mistaken: peak < 2 m}"""
    )
    assert result.units == {"push": "N", "power": "W", "ramp": "", "ratio": ""}
    assert result.metric_units == {"peak": "N", "work": "N·m"}
    (warning,) = result.warnings
    assert "is in N, but what it meets is in m" in warning and result.status == "passed"


@pytest.mark.parametrize(
    ("value", "wanted", "cure"),
    [
        ("20 N/m", 20, "`(20 N)/m`"),
        ("2 Nm/J", 2, "`(2 Nm)/J`"),
        ("2 g", 0.002, "`2 * g`"),
        ("0.5 m*g", 4.905, "`0.5 * m`"),
        ("t * 0 + 3 N*m", 3, "`(3 N)*m`"),
        ("(20 N)/m", 5, None),
        ("9.81 m/s^2*m", 39.24, None),
        ("9.81 m/s^2", 9.81, None),
        ("t * 0 < 0.1 m", 1, None),
    ],
)
def test_a_unit_that_is_also_a_parameter(value, wanted, cure):
    parameters = "parameters: {k: 800 N/m, m: 4 kg, J: 0.05 kg·m², g: 9.81, start: 0.1 m}"
    block = f'{{type: expression, value: "{value}"}}'
    result = simulate(f"{parameters}\nblocks: {{y: {block}}}\nlog: [y]", duration=0)
    assert result["y"] == approx(wanted)
    assert [cure in warning for warning in result.warnings] == [True] * bool(cure)


def test_a_field_settles_whether_g_is_a_gram():
    text = "parameters: {a: 2 g, g: 9.81}\nmodels: {body: {type: mass, mass: 2 g}}"
    (warning,) = check(diagram(text)).warnings
    assert warning.startswith("diagram.yaml:1:")


def test_a_kept_build_does_not_keep_its_warnings():
    name = diagram("parameters: {n: 3}\nlog: {y: n * t}")
    counts = [len(run(name, set={"n": n}).warnings) for n in ("500", "1/2 mm", "500")]
    assert counts == [0, 1, 0]


def test_conditions_on_time_hold_at_their_ticks():
    ticks = np.arange(31)
    wanted = {
        "t <= 0.3": ticks <= 3,
        "t > end": ticks > 7,
        "t == 0.6 or 2.3 == t": (ticks == 6) | (ticks == 23),
        "t != 1.2": ticks != 12,
        "0.3 < t <= 1.4": (ticks > 3) & (ticks <= 14),
        "t - 0.3 <= 0": ticks <= 3,
        "1000 * t <= 600": ticks <= 6,
        "elapsed <= 0.2": ticks <= 3,
        "t <= 0.3 - 1e-8": ticks <= 2,
        "mod(t, 0.2) < 0.1": ticks % 2 == 0,
        "mod(t, 0.3) == 0": ticks % 3 == 0,
        "floor(t / 0.2)": ticks // 2,
        "ceil(t / 0.3)": -(-ticks // 3),
        "sign(t - 0.3)": np.sign(ticks - 3),
    }
    log = "".join(f"\n  y{i}: {condition}" for i, condition in enumerate(wanted))
    text = f"""parameters: {{end: 0.7}}
blocks: {{elapsed: {{type: expression, value: t - 0.1}}}}
metrics: {{first: first_time(t >= 0.3)}}
requirements: {{in_time: first <= 0.3}}
log:{log}"""
    result = simulate(text, step="0.1", duration="3")
    for i, (condition, values) in enumerate(wanted.items()):
        assert np.array_equal(result[f"y{i}"], values), condition
    assert result.status == "passed"


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ("b: {uniform: [a, a + 0.001]}", "the range of `b` uses the nominal `a`"),
        ("b: {choice: [1, twice]}", "the range of `b` uses the nominal `a`"),
        ("b: {normal: [b, 0.05 * b]}", None),
        ("gap: {uniform: [0, 2 N * 3 s]}", "is in N·s, but `gap` is in m"),
        ("gap: {uniform: [0, 2 * gap]}", None),
        ("b: {uniform: [5%, 10%]}", None),
    ],
)
def test_the_ranges_of_a_campaign(vary, words):
    parameters = "parameters: {a: 1, b: 1, twice: 2 * a, gap: 1 mm}"
    diagram(f"{parameters}\nmetrics: {{m: final(t * a * b * gap)}}", duration="10 ms")
    write("c.yaml", f"diagram: diagram.yaml\nruns: 2\nvary: {{a: {{uniform: [10, 11]}}, {vary}}}")
    warnings = batch("c.yaml", out="out.h5").warnings
    assert [words in warning for warning in warnings] == [True] * bool(words)


@pytest.mark.parametrize("form", ["uniform", "choice"])
def test_a_range_of_fractions_is_refused(form):
    diagram("parameters: {gap: 1 mm}\nmetrics: {m: final(t * gap)}")
    write("c.yaml", f"diagram: diagram.yaml\nruns: 2\nvary: {{gap: {{{form}: [1/2 mm, 3/4 mm]}}}}")
    assert "0.5 mm or 500 1/m" in cli("batch", "c.yaml").err


def test_check_names_a_cycle_of_sampled_blocks_and_its_delay():
    name = diagram("""
    blocks:
      half: {type: expression, period: 20 ms, value: 0.5 * y}
      y: {type: expression, period: 20 ms, value: 1 - half}
    log: [y]
    """)
    assert run(name)["y"][:10:2] == approx([1, 1, 0.5, 0.5, 0.75])
    assert "a delay of 2 samples, 0.04 s: half -> y -> half" in cli("check", name).out


@pytest.mark.parametrize(
    ("shifted", "second"),
    [
        ("concat(y[1:], 0)", [2, 3, 4, 5, 0]),
        ("concat(0, y[:-1])", [0, 1, 2, 3, 4]),
        ("concat(y[-1], y[0:4])", [5, 1, 2, 3, 4]),
        ("concat(y[2:], y[:2])", [3, 4, 5, 1, 2]),
    ],
)
@pytest.mark.parametrize("through", ["{}", "moved"])
def test_a_shift_register_takes_its_size_from_its_start(shifted, second, through):
    text = f"""
    blocks:
      moved: {{type: expression, value: "{shifted}"}}
      y: {{type: unit_delay, initial: [1, 2, 3, 4, 5], input: "{through.format(shifted)}"}}
    log: [y]
    """
    assert simulate(text, engine="reference")["y"][1] == approx(second)


def test_a_long_slice_of_a_block_itself():
    block = '{type: integrator, initial: ones(1024), input: "concat(0, x[0:1023]) - x"}'
    text = f'blocks: {{x: {block}}}\nlog: {{y: "x[0]"}}'
    result = simulate(text, step="1 ms", duration="1 ms", engine="reference")
    assert result["y"][1] == approx(math.exp(-1e-3))


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("blocks: {y: {type: constant, value: 1}}", "{type: expression, value: 2.5}"),
        ("blocks: {y: {type: Gain, input: t}}", "value: 2.5 * x"),
        ("blocks: {y: {type: sum}}", "value: a + b"),
        ("blocks: {y: {type: hold, input: t, period: 100 Hz}}", "100 Hz is `10 ms`"),
        ("log_period: 2 kHz", "2 kHz is `0.5 ms`"),
        ("parameters:\n  mass:2 kg\n  k: 3", "space after the colon: mass: 2 kg"),
        ("parameters:\n  k: 3\n  mass:2 kg\n\n  c: 3", "space after the colon: mass: 2 kg"),
        ("parameters:\n  mass:2 kg", "space after the colon: mass: 2 kg"),
        ("blocks: {y: {type: state_space, A: [[0 -1], [1 -2]], B: 1, input: t}}", "`[0, -1]`"),
        ("blocks: {y: {type: lookup, x: [0 +1], y: [1, 2], input: t}}", "`[0, +1]`"),
        ("parameters: {v: [40 5]}", "`[40, 5]`"),
        ("parameters: {v: [1 -2 3]}", "`[1, -2, 3]`"),
        ("parameters: {v: [1 mm 2 mm]}", "`[1 mm, 2 mm]`"),
        ("parameters: {v: '[1, 2; 3, 4]'}", "[[1, 2], [3, 4]]"),
    ],
)
def test_hints(text, hint):
    assert hint in refusal(text)


def test_a_packet_may_have_a_hexadecimal_constant():
    link = "{type: udp, port: 0, peer_port: 9, send: {magic: {type: uint16, constant: 0x1234}}}"
    loaded = load(diagram(f"blocks: {{link: {link}}}"))
    assert loaded.blocks["link"].block.send["magic"].constant == 4660


def test_the_shipped_studies_do_not_warn():
    names = [name for name in shipped_names() if "campaigns/" not in name and "/_" not in name]
    for name in (name for name in names if name.endswith(("dae", "position", "controller"))):
        assert not list(load(name).slots.warnings), name
    for name in ("flexible_joint/dae", "dead_time/corrected"):
        assert not Program(load(name)).warnings, name
