"""Steps that do not resolve a run, what is said of them, and what is no cause for doubt."""

import re
from pathlib import Path

import numpy as np
import probe_hosts
import pytest
from helpers import ROOT, cli, diagram, simulate, write

from hybridsim.runner import (
    InputError,
    batch,
    check,
    compare,
    evaluate,
    read_batch,
    read_log,
    replay,
    report,
    run,
)
from hybridsim.runner.pages.live.session import Session

SPRING = """
    parameters: {k: 4e6}
    blocks:
      x: {type: integrator, input: v, initial: 1}
      v: {type: integrator, input: -k * x}
    log: [x]
    metrics: {a: "max(abs(x), when=t > 0.9)"}
    requirements: {settled: a < 0.01}
"""
ROBERTSON = """
    solver: rosenbrock
    blocks:
      y:
        type: integrator
        initial: [1, 0, 0]
        input: "[-0.04*y[0] + 1e4*y[1]*y[2], 0.04*y[0] - 1e4*y[1]*y[2] - 3e7*y[1]^2, 3e7*y[1]^2]"
    log: [y]
"""
CHATTER = """
    models: {m: {type: free_body, mass: 600, inertia: 100}}
    blocks:
      b:
        type: robot
        model: m
        initial: {pose: [0, 0, 0.01]}
        inputs: {force: "wall + [250, 0, 1000, 0, 0, 0]"}
      wall:
        type: contact
        direction: [0, 0, 1]
        stiffness: 1e5
        damping: 2000
        friction: 0.5
        slip_speed: 1e-5
        inputs: {pose: b.pose, velocity: b.velocity}
    metrics: {drag: "mean(wall[0], when=t > 3)"}
"""


def spring(name="spring.yaml"):
    return diagram(SPRING, name, step="1 ms")


def cured(name, **changes):
    """A doubtful run, and the run with the step that it names."""
    result = run(name, set=changes)
    assert result.accuracy == "doubtful"
    assert f"--set step={result.doubt.step!r}" in result.doubt.text
    assert f"`{result.doubt.signal}`" in result.doubt.text
    assert f"t = {result.doubt.time:g} s" in result.doubt.text
    again = run(name, set=changes | {"step": result.doubt.step})
    assert again.accuracy == "resolved"
    return result, again


def test_an_impact_that_an_implicit_solver_steps_over():
    changes = {"solver": "rosenbrock", "wall_stiffness": 1e7, "step": "1 ms"}
    result, again = cured("flexible_joint/truth", **changes)
    assert (result.status, result.doubt.signal) == ("passed", "peak_force")
    assert again.metrics["peak_force"] == pytest.approx(213.6, rel=0.03)
    (warning,) = check("flexible_joint/truth", set=changes).warnings
    assert "too long" in warning
    assert not check("flexible_joint/dae", set={"solver": "rosenbrock", "omega_a": 1e6}).warnings


def test_a_requirement_that_only_the_step_fails():
    result, again = cured(
        "flexible_joint/dae", step="20 ms", log_period="20 ms", wall_stiffness=2e6
    )
    assert result.metrics["peak_force"] > 1e11 and again.metrics["peak_force"] < 1e3


def test_a_spring_that_the_solver_damps_away():
    result, again = cured(spring())
    assert (result.status, again.status) == ("passed", "failed")
    assert again.metrics["a"] == pytest.approx(1, rel=0.01)


@pytest.mark.parametrize("step", ["1 s", "0.01 s"])
def test_robertsons_reactions(step):
    result, again = cured(diagram(ROBERTSON, step=step, duration="40 s"))
    assert again["y"][-1, 0] == pytest.approx(0.7158, abs=1e-3)
    assert "rosenbrock" not in result.reason + result.doubt.text


def test_the_manuals_dropped_mass_on_a_hard_floor():
    text = re.search(r"```yaml\n(.*?)```", (ROOT / "docs/diagrams.md").read_text(), re.S)[1]
    result, again = cured(write("drop.yaml", text), stiffness=1e8)
    assert result["position"].max() > 20
    assert again["position"].max() == pytest.approx(0.1, rel=0.05)


def test_friction_that_chatters():
    result, again = cured(diagram(CHATTER, step="1 ms", duration="4 s"))
    assert result.metrics["drag"] < -400
    assert again.metrics["drag"] == pytest.approx(-250, rel=0.01)


def test_a_lag_that_needs_less_than_a_tenth_of_the_step():
    result, again = cured("flexible_joint/dae", omega_a=1e6, duration=0.1)
    assert result.status == "diverged" and again.status != "diverged"
    assert result.doubt.signal == "motor.lag.output" and "diagram" not in result.reason


def test_a_loop_that_diverges_at_any_step_is_not_blamed_on_the_step():
    result = simulate("blocks: {x: {type: integrator, initial: 1, input: 100 * x}}", step="1 ms")
    assert (result.status, result.doubt) == ("diverged", None)
    assert "not to the step" in result.reason


@pytest.mark.parametrize(
    ("rate", "area"),
    [
        ("1000 * (t > 0.5001 and t < 0.5003)", 0.2),
        ("1000 * exp(-((t - 0.50025) / 2e-5)^2)", 0.02 * np.sqrt(np.pi)),
        ("1 + cos(4000 * pi * t)", 1),
    ],
)
def test_a_pulse_or_a_wave_that_falls_between_the_stages(rate, area):
    text = f"blocks: {{x: {{type: integrator, input: {rate}}}}}\nmetrics: {{area: final(x)}}"
    result = simulate(text, step="1 ms")
    again = simulate(text, step=result.doubt.step)
    assert again.metrics["area"] == pytest.approx(area, rel=0.05)


def test_a_reset_that_comes_a_long_step_late():
    text = """
        blocks:
          h: {type: integrator, input: v, initial: 1}
          v: {type: integrator, input: -9.81, reset: {when: h < 0 and v < 0, to: -0.8 * v}}
        metrics: {third: "max(h, when=t > 1.3)", lowest: min(h)}
    """
    _, again = cured(diagram(text, step="50 ms", duration="1.6 s"))
    assert again.metrics["third"] == pytest.approx(0.8**4, rel=0.06)
    assert simulate(text, step="1 ms", duration="3 s").accuracy == "resolved"


@pytest.mark.parametrize(
    "blocks",
    [
        "x: {type: integrator, input: 5 * (u - x)}\n"
        "u: {type: relay, lower: -0.05, upper: 0.05, high: 2, input: 1 - x}",
        "x: {type: integrator, input: v, initial: 1}\n"
        "v: {type: integrator, input: u}\n"
        "u: {type: expression, value: -2 * sign(x + 0.3 * v)}",
        "x: {type: integrator, input: -20 * late}\n"
        "late: {type: delay, time: 3.5 ms, input: u}\n"
        "u: {type: sensor, bandwidth: 500 rad/s, input: x + hiss}\n"
        "hiss: {type: noise, std: 1}",
    ],
    ids=["relay", "sliding", "noise"],
)
def test_a_relay_or_a_noisy_sensor_is_no_cause_for_doubt(blocks):
    text = "blocks:\n  " + blocks.replace("\n", "\n  ")
    text += "\nlog: [x, u]\nmetrics: {last: final(x), size: rms(x), effort: rms(u), top: max(u)}"
    assert simulate(text, step="1 ms", duration="3 s").accuracy == "resolved"


def test_the_doubt_is_in_the_terminal_the_log_and_the_reports():
    shown = cli("run", spring(), "--out", "log.h5")
    assert shown.code == 0 and "passed, doubtful" in shown.out and "--set step=" in shown.out
    answer = cli("run", spring(), "--json")
    assert answer.json["accuracy"] == "doubtful" and "doubtful" in answer.err
    log = read_log("log.h5")
    assert (log.accuracy, vars(log.doubt)) == ("doubtful", answer.json["doubt"])
    assert replay("log.h5").doubt == log.doubt
    page = Path(report("log.h5", out="page.html")).read_text(encoding="utf-8")
    assert "passed, doubtful" in page and "was tried and works" in page
    assert "passed, doubtful" in log._repr_html_()
    assert "passed, doubtful" in Session(spring(), {}).run({})["verdict"]


def test_a_log_of_the_first_release_does_not_claim_to_be_resolved():
    assert read_log(ROOT / "tests/compatibility/format_1/run.h5").accuracy is None


def test_a_comparison_names_its_doubtful_runs():
    runs = [case.runs["spring"] for case in compare(spring(), sweep={"k": [100, 4e6]}).cases]
    assert [result.accuracy for result in runs] == ["resolved", "doubtful"]
    shown = cli("compare", spring(), "--sweep", "k=100,4e6").out
    assert "spring at k = 4e6" in shown and "is doubtful" in shown


def test_converge_gives_the_metrics_of_half_the_step():
    half = run(spring(), set={"k": 1e4, "step": "0.5 ms"}).metrics
    answer = cli("run", spring(), "--set", "k=1e4", "--converge", "--out", "log.h5", "--json").json
    assert answer["halved"] == pytest.approx(half, rel=1e-12) and answer["metrics"] != half
    assert read_log("log.h5").halved == answer["halved"]
    assert "At half the step" in cli("run", spring(), "--converge").out
    assert (
        "b at half the step" in cli("compare", spring("a.yaml"), spring("b.yaml"), "--converge").out
    )


def test_a_batch_counts_its_doubtful_runs_and_still_passes_them():
    text = "diagram: {s: spring.yaml}\nruns: 50\nvary: {k: {uniform: [1e6, 4e6]}}"
    spring()
    outcome = cli("batch", write("fast.yaml", text), "--out", "batch.h5", "--json")
    own = outcome.json["results"]["s"]
    assert own["doubtful"] == 50 and own["passed"] > 30
    (warning,) = read_batch("batch.h5").warnings
    assert "50 of 50" in warning and "was tried and works" in warning

    wide = batch(write("wide.yaml", text.replace("uniform: [1e6", "loguniform: [1e2")), out="w.h5")
    error = np.abs(wide["s"]["a"] - 1)
    assert wide.doubtful[(error > 0.1) & (wide.parameters["k"] > 1e3)].all()
    assert not wide.doubtful[wide.parameters["k"] < 1e4].any()
    assert [replay("w.h5", i).accuracy == "doubtful" for i in range(8)] == list(wide.doubtful[:8])


def test_evaluate_gives_no_number_for_a_doubtful_run():
    with pytest.warns(RuntimeWarning, match="doubtful"):
        found = evaluate(spring(), {"k": [1e4, 4e6]})
    assert found["a"] == pytest.approx([1, np.nan], rel=0.01, nan_ok=True)


def test_a_run_with_a_host_is_never_repeated(monkeypatch):
    calls = probe_hosts.install(monkeypatch)
    text = SPRING.replace("blocks:", "blocks:\n      rig: {type: probe, input: x}")
    result = simulate(text, step="1 ms")
    assert sum(call[0] == "step" for call in calls) == 1001
    assert (result.doubt.signal, result.doubt.step) == ("v", None)
    assert "estimated error" in result.doubt.text and "t = " in result.doubt.text
    assert simulate(text, step="1 ms", set={"k": 100}).accuracy == "resolved"
    with pytest.raises(InputError, match="cannot be repeated"):
        simulate(text, converge=True)


def test_an_error_that_is_zero_in_theory_is_no_cause_for_doubt():
    text = """
        blocks:
          x: {type: integrator, input: v, initial: 1}
          v: {type: integrator, input: -25 * x}
          drift: {type: integrator, input: x^2 + v^2 / 25 - 1}
        log: [x]
        metrics: {drift: final(drift)}
    """
    result = simulate(text, step="4 ms", converge=True)
    assert 1e-10 < abs(result.metrics["drift"]) < 1e-8 and result.accuracy == "resolved"
