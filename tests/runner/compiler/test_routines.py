from pathlib import Path

import casadi as ca
import fmpy
import numpy as np
import pytest
from campaigns import campaign
from exports import Compiled
from fmpy.simulation import instantiate_fmu
from helpers import ROOT, diagram, needs, refusal, simulate, write
from pytest import approx
from routine_blocks import cloud

from hybridsim.blocks import BlockError, Routine
from hybridsim.runner import Simulation, analyze, batch, export, linearize, load_plugin, run

SORTED = """
blocks:
  p: {type: integrator, input: "[-p[1], p[0]]", initial: [1, 0]}
  a: {type: nearest, input: p}
  b: {type: nearest, count: 7, input: 2 * p}
log: [p, a.three, a.which, a.wave, b.three]
"""
KEPT = """
parameters: {gain: 1, until: inf}
blocks:
  x: {type: integrator, input: gain - 0.01 * d.total}
  d: {type: diary, rows: 200000, inputs: {value: x}}
  seen: {type: hold, period: 30 ms, input: d.total}
log: [x, d.total, d.calls, seen]
metrics: {total: final(d.total), calls: final(d.calls)}
stop_when: t >= until
"""


@pytest.fixture(autouse=True)
def plugin(own_plugins):
    load_plugin(ROOT / "tests/support/routine_blocks.py")


def on_each_back_end(text):
    """The log of a native run, after checking that the others give the same bits."""
    file = diagram(text)
    native, reference = run(file), run(file, engine="reference")
    exported = Compiled(file).run(len(native.time)).outputs
    assert exported
    for name, values in exported.items():
        np.testing.assert_array_equal(values, native[name], name)
        np.testing.assert_array_equal(reference[name], native[name], name)
    return native


def test_a_sort_gives_numpys_answer_on_each_back_end():
    result = on_each_back_end(SORTED)
    distances = np.linalg.norm(result["p"][:, None] - cloud(20), axis=2)
    assert result["a_three"] == approx(np.sort(distances)[:, :3], abs=1e-14)
    assert list(result["a_which"]) == list(distances.argmin(axis=1))
    for wave, row in zip(result["a_wave"], np.sort(distances), strict=True):
        sums = np.cumsum(np.sin(row[row < 1][::-1]))
        assert wave == approx(next(iter(sums[sums > 2]), sums[-1]), abs=1e-14)
    distances = np.linalg.norm(2 * result["p"][:, None] - cloud(7), axis=2)
    assert result["b_three"] == approx(np.sort(distances)[:, :3], abs=1e-14)


@pytest.mark.parametrize(("solver", "stages"), [("rk4", 4), ("euler", 1)])
def test_memory_lasts_and_one_call_in_each_tick_is_the_first(solver, stages):
    result = on_each_back_end(f"{KEPT}solver: {solver}")
    assert result["d_total"] == approx(np.cumsum(result["x"]), abs=1e-12)
    assert list(result["d_calls"]) == list(1 + stages * np.arange(101))
    assert list(result["seen"]) == list(np.repeat(result["d_total"][::3], 3)[:101])


def test_in_a_sampled_block_it_runs_once_per_sample():
    result = on_each_back_end(
        "blocks: {d: {type: diary, period: 50 ms, inputs: {value: t}}}\nlog: [d.total, d.calls]"
    )
    assert list(result["d_calls"]) == list(1 + np.arange(101) // 5)
    assert result["d_total"][::5] == approx(np.cumsum(result.time[::5]))


def test_peeking_at_a_tick_for_a_host_leaves_no_trace():
    host = """
        class Double:
            outputs = {"twice": 1}
            def step(self, t, value):
                return {"twice": 2 * value}
    """
    load_plugin(write("double.py", host))
    text = """
        blocks:
          host: {type: double, input: t + 1}
          d: {type: diary, inputs: {value: host}}
          x: {type: integrator, input: d.total}
        log: [d.total, d.calls]
    """
    result = simulate(text)
    assert result["d_total"] == approx(np.cumsum(2 * (result.time + 1)))
    assert list(result["d_calls"]) == list(1 + 4 * np.arange(101))


def test_a_saved_simulation_holds_the_memory():
    file = diagram(KEPT)
    first, second = Simulation(file), Simulation(file)
    first.step(40)
    second.step(70)
    second.restore(first.save())
    second.step(60)
    assert second["d_total"] == run(file)["d_total"][-1]


def test_the_state_of_an_fmu_holds_the_memory():
    needs("gcc")
    file = diagram(KEPT)
    export(file, "kept.fmu")
    folder = fmpy.extract("kept.fmu", Path("files").resolve())
    description = fmpy.read_model_description(folder)
    (total,) = (v.valueReference for v in description.modelVariables if v.name == "d_total")
    fmu = instantiate_fmu(str(folder), description)
    fmu.setupExperiment(startTime=0)
    fmu.enterInitializationMode()
    fmu.exitInitializationMode()
    fmu.doStep(0, 0.4)
    state = fmu.getFMUstate()
    for _ in range(2):
        fmu.doStep(0.4, 0.6)
        assert fmu.getReal([total]) == [run(file)["d_total"][-1]]
        fmu.setFMUstate(state)


def test_each_lane_has_a_memory_of_its_own_and_each_run_starts_afresh():
    vary = "vary: {gain: {uniform: [-2, 2]}, until: {uniform: [0, 1.5]}}"
    result = batch(campaign(vary, KEPT, runs=37), out="kept.h5", jobs=1)
    for i in (0, 9, 17, 36):
        values = {name: float(result.parameters[name][i]) for name in ("gain", "until")}
        single = run("model.yaml", set=values).metrics
        assert {name: result["model"].metrics[name][i] for name in single} == single


def test_an_index_outside_its_array_aborts_the_run():
    for engine in ("native", "reference"):
        result = simulate(KEPT.replace("200000", "20001"), engine=engine)
        assert result.status == "aborted"
        assert "`d`: its routine `keep` went outside its array 1, at t = 0.21 s" in result.reason
    assert Compiled("diagram.yaml").run(100).status == "aborted"


def test_a_diagnosis_sees_the_memory_as_the_last_tick_did():
    result = simulate("""
        blocks:
          d: {type: diary, inputs: {value: 1}}
          y: {type: expression, value: 1 / (d.total - 30)}
        log: [y]
    """)
    assert result.reason.startswith("`y` became inf at t = 0.29 s")


def test_nan_is_passed_on_without_running_the_routine():
    result = simulate('blocks: {a: {type: nearest, input: "[sqrt(0.5 - t), 0]"}}\nlog: [a.which]')
    assert result.status == "diverged"
    assert np.isnan(result["a_which"][-1])


def test_a_start_value_may_read_it():
    result = on_each_back_end("""
        blocks:
          a: {type: nearest, input: "[t, 0]"}
          x: {type: integrator, input: 0, initial: a.three}
        log: [x, a.three]
    """)
    assert result["x"][-1] == approx(np.sort(np.linalg.norm(cloud(20), axis=1))[:3])


def test_only_an_input_that_it_reads_closes_an_algebraic_loop():
    text = "blocks: {d: {type: diary, inputs: {value: %s, ignored: %s}}}\nlog: [d.total]"
    assert simulate(text % (1, "d.total"))["d_total"][-1] == 101
    assert "passes through a routine" in refusal(text % ("d.total", 1))


STUCK = """
parameters: {stiffness: 100}
blocks:
  x: {type: integrator, input: v}
  v: {type: integrator, input: grip.force - 4 * v + 1 + (20 if t < 0.5 else 0)}
  grip: {type: bristle, stiffness: stiffness, limit: 5, input: x}
log: [x]
"""


def test_an_analysis_holds_the_memory_as_the_run_left_it():
    file = diagram(STUCK, duration="12 s")
    rest = run(file)["x"][-1]
    assert rest > 1  # it has slipped far, so with a fresh anchor it would still be slipping
    result = analyze(file)
    assert result.point.states["x"] == approx(rest, abs=1e-6)
    assert np.sort_complex(result.poles) == approx(np.sort_complex(np.roots([1, 4, 100])))


def test_its_derivatives_are_exact_through_a_loop():
    model = linearize(diagram(STUCK, duration="12 s"), "stiffness", "grip.root")
    # At rest the stretch is 1 / stiffness, and the root is the cube root of that plus 8.
    gain = model.D - model.C @ np.linalg.solve(model.A, model.B)
    assert gain.item() == approx(-(8.01 ** (-2 / 3)) / 3 / 100**2, rel=1e-9)


def test_rosenbrock_is_refused_with_the_reason():
    assert "`a` runs a routine, which has none in a run" in refusal(SORTED + "solver: rosenbrock")


def test_a_changed_routine_or_table_is_not_taken_from_the_cache():
    source = (ROOT / "tests/support/routine_blocks.py").read_text()
    text = 'blocks: {a: {type: nearest, input: "[0, 0]"}}\nlog: [a.three]'
    least = np.linalg.norm(cloud(20), axis=1).min()
    changes = [("", "", 1), ("norm_2(", "norm_2(3 * ", 3), ("return np.r", "return 2 * np.r", 2)]
    for old, new, factor in changes:
        load_plugin(
            write("mine.py", source.replace(old, new).replace("class Nearest", "class Mine"))
        )
        assert simulate(text.replace("nearest", "mine"))["a_three"][0, 0] == approx(factor * least)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda r: r.set(r.variable() + 1, 2), "not a variable"),
        (lambda r: r.set(r.variable([1, 2]), [1, 2, 3]), "2 variables to 3 values"),
        (lambda r: r.store(r.table([1]), 0, 1), "stores into a table"),
        (lambda r: r.load(r.scratch(5, 3), 0, 2, 2), "2 values from column 2 of an array 3 wide"),
        (lambda r: r.load(Routine().memory(1), 0), "of another routine"),
        (lambda r: r.break_(), "outside a loop"),
        (lambda r: r.else_().__enter__(), "does not follow an `if_`"),
        (lambda r: r.if_(r.input(2)).__enter__(), "has 2 elements instead of one"),
        (lambda r: r.memory(10**9), "over the limit"),
        (lambda r: (r.returns(ca.SX.sym("k")), r._refuse_other_symbols()), "reads `k`"),
    ],
)
def test_a_mistake_in_a_routine_is_named(mistake, message):
    with pytest.raises(BlockError, match=message):
        mistake(Routine())
