from pathlib import Path

import pytest
from helpers import diagram, refusal, simulate, write
from pytest import approx

from hybridsim.runner import InputError, check, run

BASE = """
step: 0.1
duration: 1
parameters: {gain: 2, double: 2 * gain, speed: 25 rad/s, length: 1 m}
blocks:
  u: {type: ramp, slope: gain, initial: 1}
  y: {type: expression, value: u}
log: {y: y, u: u}
"""


def test_extends_merges_removes_and_replaces():
    write("lib/base.yaml", BASE)
    write("lib/steep.yaml", "extends: base.yaml\nparameters: {gain: 5}")
    write("lib/lean.yaml", "extends: base.yaml\nlog: {u: null}\nblocks: {u: {initial: null}}")
    write(
        "top.yaml", "extends: [lib/steep.yaml, lib/lean]\nblocks: {y: {type: integrator, input: u}}"
    )
    result = run("top.yaml")
    assert list(result.signals) == ["y"]
    assert result["y"][-1] == approx(2.5)


def test_a_shipped_diagram_can_be_extended_by_name():
    write("mine.yaml", "extends: flexible_joint/truth\nparameters: {approach_speed: 0}")
    assert run("mine.yaml").metrics["peak_force"] == 0


@pytest.mark.parametrize(
    ("changes", "last"),
    [
        ({"gain": 3}, 4),
        ({"gain": "length / 2", "duration": "4 s"}, 3),
        ({"blocks.u.slope": "double"}, 5),
        ({"blocks.u.start": 0.5}, 2),
        ({"blocks.u.initial": None}, 2),
        ({"blocks.u": "{type: step, after: 7}"}, 7),
        ({"gain": [1, 2]}, [2, 3]),
    ],
)
def test_set(changes, last):
    assert run(write("base.yaml", BASE), set=changes)["y"][-1] == approx(last)


def test_set_knows_a_parameters_unit():
    name = write("base.yaml", BASE)
    assert check(name, set={"speed": "4 Hz", "gain": "speed / 2"}).parameters["gain"] == approx(
        12.566371
    )
    with pytest.raises(InputError, match="`length` is in m, not in kg"):
        check(name, set={"length": "3 kg"})
    with pytest.raises(InputError, match="Did you mean `gain`"):
        check(name, set={"gian": 1})
    with pytest.raises(InputError, match="nothing named"):
        check(name, set={"blocks.typo": None})
    with pytest.raises(InputError, match="is a number"):
        check(name, set={"length": "long"})


def test_two_uses_of_a_part_have_their_own_parameters_and_states():
    write("parts/lag.yaml", """
    inputs: [u]
    parameters: {rate: 1 1/s, twice: 2 * rate}
    blocks: {x: {type: integrator, input: twice * (u - x)}}
    outputs: {y: x}
    """)  # fmt: skip
    result = simulate("""
    parameters: {rate: 1.5}
    blocks:
      slow: {type: parts/lag.yaml, input: 1}
      fast: {type: parts/lag.yaml, rate: rate, inputs: {u: 1}}
    log: {slow: slow.y, fast: fast.x}
    """)
    assert (result["slow"][-1], result["fast"][-1]) == approx((0.86466472, 0.95021293))


@pytest.mark.parametrize(
    ("text", "place", "message"),
    [
        ("blocks:\n  y: {type: integrater, input: t}", "2:13", "`integrator`"),
        ("blocks:\n  y: {type: integrator, input: t, inital: 1}", "2:35", "`initial`"),
        ("blocks:\n  speed: {type: integrator, input: 1 - sped}", "2:40", "`speed`"),
        ("blocks:\n  y: {type: integrator, input: y.out}", "2:34", "`output`"),
        ("blocks:\n  y: {type: delay, time: 3 kg, input: t}", "2:26", "is in s"),
        ("blocks:\n  y: {type: delay, time: -1, input: t}", "2:26", "at least 0, not -1"),
        ("blocks:\n  y: {type: delay, time: t, input: t}", "2:26", "fixed during a run"),
        ("blocks:\n  y: {type: delay, time: 1e9, input: t}", "2:3", "limit"),
        ("blocks:\n  y: {type: delay, input: t}", "2:3", "needs `time`"),
        ("blocks:\n  y: {type: integrator, initial: [1, 2], input: [1, 2, 3]}", "2:25", "of 3"),
        ("blocks:\n  y: {type: contact, law: rigd}", "2:27", "`rigid`"),
        ("models: {arm: {type: mass, mass: 1}}\nblocks: {y: {type: robot, model: arn}}",
         "2:34", "`arm`"),
        (
            "blocks:\n  y: {type: robot, model: {type: mass, mass: 1}, inputs: {force: [1, 2]}}",
            "2:66",
            "`force` of `y` takes a scalar, but this expression is a vector of 2",
        ),
        ("blocks:\n  y: {type: expression, value: 'concat(y, 1)'}", "2:3", "grows"),
        ("blocks:\n  y: {type: saturation, lower: [1, 2], input: [1, 2, 3]}", "2:25", "`lower` is"),
        ("parameters: {y: 1}\nblocks:\n  y: {type: step}", "3:3", "also the name of a parameter"),
        ("parameters: {a: b + 1, b: a}", "1:", "defined by one another"),
        ("blocks: {y: {type:step}}", "1:14", "space after the colon"),
        ("block: {}", "1:1", "`blocks`"),
        ("diagram: clik", "1:1", "hybridsim batch"),
        ("solver: rk45", "1:9", "`rk4`"),
        ("format: 2", "1:9", "Upgrade"),
        ("extends: diagram.yaml", "1:10", "extend one another"),
        ("extends: flexible_joint/dea", "1:10", "`flexible_joint/dae`"),
        ("blocks:\n\ty: 1", "2:1", "tab"),
        ("log: {y: {signal: t, unit: ms}}", "1:28", "SI"),
    ],
)  # fmt: skip
def test_a_mistake_is_shown_with_its_place_and_its_fix(text, place, message):
    refused = refusal(text)
    assert refused.startswith(f"diagram.yaml:{place}")
    assert message in refused


CLEAN = """title: Größe
parameters:
  a: -2 µs
  b: "[1, 2]"
log: {y: a * b}
step: 1ms
duration: 0
"""


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        f"---\n{CLEAN}...\n---\n".encode(),
        CLEAN.replace("-2 µ", "−2\u00a0μ").encode(),
        CLEAN.replace('"[1, 2]"', "“[1, 2]”").encode(),
    ],
)
def test_a_file_as_people_save_it(saved):
    path = Path("mes essais é", "d.yml")
    path.parent.mkdir()
    path.write_bytes(saved)
    result = run(path)
    assert (result.title, result["y"][0].tolist()) == ("Größe", [-2e-6, -4e-6])


def test_aliases_work_but_cannot_explode():
    shared = "blocks:\n  a: &ramp {type: ramp, slope: 2}\n  b: {<<: *ramp, initial: 1}\nlog: [b]"
    assert simulate(shared)["b"][-1] == 3
    lines = [f"  l{i + 1}: &l{i + 1} [{', '.join([f'*l{i}'] * 9)}]" for i in range(12)]
    assert "limit" in refusal("\n".join(["parameters:", "  l0: &l0 1", *lines]))


def test_nesting_has_limits():
    for depth in (60, 50_000):
        assert "nest" in refusal("parameters: {a: " + "[" * depth + "]" * depth + "}")
    for i in range(40):
        write(f"{i}.yaml", f"extends: {i + 1}.yaml")
    assert "limit" in refusal("extends: 0.yaml")
    write("self.yaml", "blocks: {again: {type: self.yaml}}")
    assert "subsystem of itself" in refusal("blocks: {a: {type: self.yaml}}")


def test_a_deep_chain_hits_no_recursion_limit():
    chain = [f"  b{i}: {{type: expression, value: b{i + 1} + 1}}" for i in range(1500)]
    name = diagram("\n".join(["blocks:", *chain, "  b1500: {type: ramp}", "log: [b0]"]))
    assert run(name)["b0"][-1] == approx(1501)
