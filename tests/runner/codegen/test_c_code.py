import subprocess
from pathlib import Path

import numpy as np
import pytest
from exports import STRICT, Compiled, assert_same, gcc
from helpers import diagram, needs, write
from random_diagrams import random_diagram, saved

from hybridsim.runner import InputError, export, load_plugin, run

NOISY_AND_LATE = """
    seed: 7
    parameters:
      stiffness: 40 N/m
      lateness: 25 ms
      mixing: [[1, 0.2, 0], [-0.3, 1, 0.5]]
      bandwidth: 80 rad/s
      sampling: 20 ms
    blocks:
      shake: {type: noise, std: [0.1, 0.2, 0.3], period: 30 ms}
      seen: {type: sensor, std: 0.01, period: sampling, delay: 40 ms, input: x}
      late: {type: delay, time: lateness, initial: [0.3, 0], input: v}
      push: {type: actuator, bandwidth: bandwidth, input: wanted}
      wanted: {type: expression, value: mixing @ shake - stiffness * sin(seen) - 5 * late}
      v: {type: integrator, input: push}
      x: {type: integrator, input: v, initial: [1, -0.5]}
    log: {x: x, seen: seen, late: late, scaled: "mixing * x[0]"}
    metrics: {peak: max(abs(x)), typical: rms(seen)}
    requirements: {small: peak < 50}
"""


@pytest.mark.parametrize("solver", ["euler", "heun", "rk4", "rosenbrock"])
def test_noise_and_delays_equal_the_native_run(solver):
    file, changes = diagram(NOISY_AND_LATE), {"solver": solver}
    ran, native = Compiled(file, set=changes).run(101), run(file, set=changes)
    assert_same(ran.outputs | {"time": ran.time}, {**native.signals, "time": native.time})
    assert ran.metrics == pytest.approx(list(native.metrics.values()), rel=1e-12)
    assert ran.passed == (native.status == "passed")


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("flexible_joint/dae", {"force_noise": 0.02, "control_period": "1 ms", "duration": 2}),
        ("contact_stability", {}),
        ("clik", {}),
    ],
)
def test_shipped_diagrams_equal_the_native_run(name, changes):
    changes = changes | {"log_period": 0}
    native = run(name, set=changes)
    assert_same(Compiled(name, "-O2", set=changes).run(len(native.time)).outputs, native)


@pytest.mark.parametrize("name", ["docking/dae", "oru_insertion/dae"])
def test_six_axis_studies_equal_the_native_run(name):
    changes = {"log_period": 0, "force_noise": 0.5}
    native = run(name, set=changes)
    assert_same(Compiled(name, "-O0", set=changes).run(len(native.time)).outputs, native)


@pytest.mark.parametrize("seed", range(4))
def test_random_diagrams_equal_the_native_run(seed):
    file = saved(random_diagram(seed))
    native = run(file, set={"log_period": 0})
    assert_same(Compiled(file, "-O0").run(len(native.time)).outputs, native)


def test_every_operation_equals_the_native_run():
    unary = "sin cos tan asin acos atan sinh cosh tanh exp log sqrt abs sign floor ceil"
    values = [f"{name}(x)" for name in unary.split()]
    values += ["atan2(x, t - 0.5)", "x ^ t", "x ^ 0.3", "1 / x", "x ^ 2", "2 * x", "mod(7 * t, x)"]
    values += ["max(x, t)", "min(x, t)", "-x if t > 0.2 and not t >= 0.7 or t == 0 else 1e-320"]
    values += ["sin(1000 * t)", "x != t", "clip(t, 0.2, x)"]
    file = diagram(f"""
        blocks:
          x: {{type: expression, value: 0.9 - 0.8 * t}}
          root: {{type: expression, value: cos(root) * x}}
        log: {{root: root, all: "[{", ".join(values)}]"}}
    """)
    assert_same(Compiled(file).run(101).outputs, run(file))


def test_a_delayed_ramp_is_shifted_by_exactly_its_delay():
    file = diagram("blocks: {late: {type: delay, time: 25 ms, input: t}}\nlog: [late]")
    compiled = Compiled(file, max_delay="0.3 s")
    for delay in (0.025, 0.01, 0.3):
        ran = compiled.run(200, {"blocks_late_time": delay})
        assert ran.outputs["late"] == pytest.approx(np.maximum(ran.time - delay, 0), abs=1e-14)
    assert compiled.result.max_delays == {"late.line": pytest.approx(0.3)}
    assert "0.3 s in late.line" in Path("m/m_model.h").read_text()


def test_a_table_is_exported_with_its_rows():
    plugin = """
        import numpy as np
        from hybridsim.blocks import Block, Equations, Output

        class SquaresToExport(Block):
            output = Output("")

            def equations(self, s):
                now, following = s.table("rows", np.arange(12.0).reshape(6, 2) ** 2)
                _, one = s.table("one", np.ones(1))
                return Equations(outputs={"output": now + 1000 * following + one})
    """
    load_plugin(write("squares.py", plugin))
    ran = Compiled(diagram("blocks: {y: {type: squares_to_export}}\nlog: [y]")).run(9)
    rows = (np.arange(12.0).reshape(6, 2) ** 2)[np.minimum(np.arange(10), 5)]
    assert (ran.outputs["y"] == rows[:-1] + 1000 * rows[1:] + 1).all()


def test_parameters_stay_settable_and_bad_values_are_refused():
    file = diagram(NOISY_AND_LATE)
    compiled = Compiled(file)
    changes = {"stiffness": 25, "lateness": 0.0375, "mixing": [[1, 2, 3], [4, 5, 6]]}
    assert_same(compiled.run(101, changes).outputs, run(file, set=changes))
    assert not np.allclose(*(compiled.run(101, run=n).outputs["x"] for n in (0, 1)))

    for changes, words in [
        ({"bandwidth": -1}, "`bandwidth` must be a number above 0 (diagram.yaml:12, `bandwidth`)"),
        ({"stiffness": np.nan}, "not a number"),
        ({"bandwidth": np.inf}, "this value of `bandwidth` changes the equations"),
        ({"sampling": 0.03}, "this value of `sampling` changes the equations"),
        ({"lateness": 0.001}, "this value of `lateness` changes the equations"),
        ({"lateness": 0.06}, "`late.line` is over its maximum of 0.04 s"),
        ({"lateness": 1e300}, "over its maximum"),
    ]:
        ran = compiled.run(101, changes)
        assert (ran.status, len(ran.time), ran.passed) == ("refused", 0, False)
        assert words in ran.message


def test_an_early_end_gives_its_reason_and_no_bad_output():
    compiled = Compiled(
        diagram("""
            parameters: {until: 9, pole: 9, most: 9 N}
            blocks:
              safety: {type: guard, max_force: most, inputs: {force: t}}
            log: {y: sqrt(pole - t)}
            stop_when: t >= until
        """)
    )
    for changes, status, last, words in [
        ({"until": 0.195}, "stopped", 0.2, "`stop_when` held"),
        ({"pole": 0.305}, "diverged", 0.3, "an output is not finite"),
        ({"most": 0.405}, "aborted", 0.4, "`safety`: "),
        ({}, "running", 2.99, ""),  # the diagram's duration does not end an export
    ]:
        ran = compiled.run(300, changes)
        assert (ran.status, ran.time[-1]) == (status, pytest.approx(last))
        assert words in ran.message
        assert np.isfinite(ran.outputs["y"]).all()


def test_it_needs_no_heap_and_keeps_no_global_state():
    export(diagram(NOISY_AND_LATE), "m")
    gcc(*STRICT, "-c", "-fno-pie", "-fno-stack-protector", "m/m_model.c", "-o", "m.o")
    listed = subprocess.run([needs("nm"), "m.o"], capture_output=True, text=True).stdout
    symbols = [line.split()[-2:] for line in listed.splitlines()]
    library = {"memcpy", "memset", "memcmp", "sqrt", "log", "sin", "cos", "floor", "ceil"}
    assert {name for kind, name in symbols if kind == "U"} <= library
    assert {kind for kind, _ in symbols} <= set("UTtr")
    public = {name for kind, name in symbols if kind == "T"}
    assert public == {f"m_{n}" for n in ("defaults", "start", "step", "peek", "results", "message")}


def test_the_example_prints_the_log():
    file = diagram(NOISY_AND_LATE + "    log_period: 50 ms")
    export(file, "rig")
    gcc(*STRICT, "rig/example/main.c", "rig/rig_model.c", "-o", "example")
    printed = subprocess.run(["./example"], capture_output=True, text=True, check=True).stdout
    assert printed.startswith('time,x[0],x[1],seen[0],seen[1],late[0],late[1],"scaled[0,0]",')
    assert_same({"x": np.loadtxt(printed.splitlines()[1:], delimiter=",")[:, 1:3]}, run(file))


def test_fast_math_is_refused_by_the_compiler():
    export(diagram("log: {y: t}"), "m")
    with pytest.raises(AssertionError, match="without -ffast-math"):
        gcc("-ffast-math", "-fsyntax-only", "m/m_model.c")


@pytest.mark.parametrize(
    ("max_delay", "words"),
    [("10 ms", "over the maximum of 0.01 s"), ("1e9", "over the limit"), ("2 kg", "is in s")],
)
def test_a_bad_maximum_delay_is_refused(max_delay, words):
    with pytest.raises(InputError, match=words):
        export(diagram(NOISY_AND_LATE), "m", max_delay=max_delay)
    assert not Path("m").exists()
