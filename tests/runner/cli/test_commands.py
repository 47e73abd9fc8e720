import shutil
import signal
import subprocess
import sys
from pathlib import Path

import h5py
import jsonschema
import numpy as np
import pytest
import yaml
from helpers import COMMAND, ROOT, cli, diagram, write
from pytest import approx

from hybridsim.runner import blocks, compare, read_log, run
from hybridsim.runner.diagram.sources import SHIPPED

DROP = """
title: "[bold]A mass[/] dropped on a spring"
parameters: {mass: 2 kg, stiffness: 800 N/m}
blocks:
  floor: {type: expression, value: -stiffness * height if height < 0 else 0}
  speed: {type: integrator, input: floor / mass - 9.81}
  height: {type: integrator, input: speed, initial: 0.1 m}
  hiss: {type: noise, std: [1, 2]}
log: {position: {signal: height, unit: m}, force: floor, hiss: hiss}
metrics: {peak_force: max(abs(force))}
requirements: {gentle: peak_force < 150 N}
"""
PEAK = 2 * 9.81 * (1 + np.sqrt(1 + 2 * 800 * 0.1 / (2 * 9.81)))


@pytest.fixture
def drop(own_folder):
    return diagram(DROP, step="1 ms", duration="2 s")


def test_run_writes_a_log_that_plain_h5py_reads(drop):
    outcome = cli("run", drop, "--out", "log.h5", "--json")
    assert (outcome.code, outcome.json["status"], outcome.json["steps"]) == (0, "passed", 2000)
    assert set(outcome.json["seconds"]) == {"build", "run"}
    with h5py.File("log.h5") as file:
        attributes = [file.attrs[key] for key in ("format", "kind", "status", "samples")]
        assert attributes == [1, "run", "passed", 2001]
        assert np.array_equal(file["time"], np.arange(2001) * 0.001)
        assert (file["signals/position"].attrs["unit"], file["signals/hiss"].shape) == (
            "m",
            (2001, 2),
        )
        assert file["metrics/peak_force"][()] == approx(PEAK, rel=1e-4)


def test_a_title_is_no_markup(drop):
    assert "[bold]A mass[/]" in cli("run", drop).out


def test_a_failed_requirement_exits_1(drop):
    outcome = cli("run", drop, "--set", "stiffness=8 kN/m")
    assert outcome.code == 1
    assert "NOT MET" in outcome.out


def test_bad_input_exits_2_and_writes_nothing(drop):
    outcome = cli("run", drop, "--set", "mas=1", "--json")
    assert (outcome.code, outcome.json["status"]) == (2, "bad_input")
    assert "`mass`" in outcome.err
    assert not Path("runs").exists()


def test_an_output_is_replaced_only_with_force(drop):
    write("log.h5", "precious")
    assert cli("run", drop, "--out", "log.h5").code == 2
    assert cli("run", drop, "--out", "log.h5", "--force", "--set", "mass=heavy").code == 2
    assert Path("log.h5").read_text() == "precious"
    assert cli("run", drop, "--out", "log.h5", "--force").code == 0
    assert cli("run", drop, "--json").json["log"] != cli("run", drop, "--json").json["log"]


@pytest.mark.parametrize(
    ("wire", "words"),
    [("-1000 * x", ["`x`", "--set step="]), ("root", ["`root` became nan at t = 0.505 s", "root"])],
)
def test_a_diverging_run_names_the_signal_and_keeps_its_log(wire, words):
    name = diagram(f"""
    blocks:
      x: {{type: integrator, initial: 1, input: {wire}}}
      root: {{type: expression, value: sqrt(0.502 - t)}}
    log: [x]
    """)
    outcome = cli("run", name, "--out", "log.h5")
    assert outcome.code == 3
    assert all(word in outcome.err + outcome.out for word in words)
    log = read_log("log.h5")
    assert log.status == "diverged"
    assert len(log.time) > 5
    assert np.isfinite(log["x"]).all()


@pytest.mark.skipif(sys.platform == "win32", reason="it has no SIGINT to send")
def test_ctrl_c_keeps_the_log_of_a_run_that_shows_its_progress(drop):
    arguments = ["run", drop, "--set", "duration=1e8", "--set", "log_period=10", "--out", "log.h5"]
    with subprocess.Popen([*COMMAND, *arguments], stderr=subprocess.PIPE, text=True) as process:
        assert "steps/s" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert process.wait() == 130
    log = read_log("log.h5")
    assert log.status == "interrupted"
    assert len(log.time) == log.steps // 10_000 + 1 > 1


def test_replay_needs_only_the_log(drop):
    write("mine/top.yaml", "extends: ../diagram.yaml\nseed: 4")
    first = run("mine/top.yaml", set={"mass": 1 / 3}, out="first.h5")
    shutil.rmtree("mine")
    Path(drop).unlink()
    assert cli("replay", "first.h5", "--out", "second.h5").code == 0
    second = read_log("second.h5")
    assert second.metrics == first.metrics
    assert np.array_equal(second["hiss"], first["hiss"])


def test_a_new_study_is_compared_with_its_truth():
    assert cli("new", "mine", "--from", "flexible_joint").code == 0
    assert cli("new", "mine").code == 2
    assert cli("check", "mine").code == 0
    outcome = cli("compare", "mine", "--out", "logs")
    truth, dae = (read_log(f"logs/{label}.h5") for label in ("truth", "dae"))
    assert outcome.code == 0
    assert f"{np.abs(dae['position'] - truth['position']).max():.3g}" in outcome.out
    assert all(
        word in outcome.out for word in ("peak_force", "contact_time", "peak_torque", "gentle")
    )
    errors = compare("logs/truth.h5", "logs/dae.h5").cases[0].errors["dae"]
    assert errors["force"].rms == approx(np.sqrt(np.mean((dae["force"] - truth["force"]) ** 2)))


def test_a_sweep_runs_each_value():
    cases = cli("compare", "flexible_joint", "--sweep", "omega_a=4 Hz,inf", "--json").json["cases"]
    lagging, ideal = (case["errors"]["ode"]["position"]["max"] for case in cases)
    assert ideal < 1e-9 < 1e-4 < lagging
    assert "`omega_a`" in cli("compare", "flexible_joint", "--sweep", "omega=1,2").err


def test_the_schema_takes_every_shipped_diagram_and_example_but_no_misspelt_key():
    validator = jsonschema.Draft202012Validator(cli("schema").json)
    documents = [yaml.safe_load(file.read_bytes()) for file in SHIPPED.rglob("*.yaml")]
    for entry in blocks().values():
        section = "models" if entry.subject == "Models" else "blocks"
        assert entry.example, entry.name
        documents.append({section: yaml.safe_load(entry.example)})
    for document in documents:
        if "diagram" not in document:
            validator.validate(document)
    assert not validator.is_valid({"blocks": {"x": {"type": "integrator", "inital": 1}}})


def test_the_benchmark_loop_has_the_peak_force_of_the_hand_written_one():
    assert run(ROOT / "benchmarks/loop.yaml").metrics["peak_force"] == approx(
        1.89962997807, abs=1e-11
    )


def test_a_run_imports_nothing_heavy():
    code = (
        "import sys; from hybridsim.runner import run; run('clik', out=True); print(*sys.modules)"
    )
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True
    ).stdout.split()
    assert "casadi" in loaded
    assert not {"scipy", "matplotlib", "plotly", "dask"} & set(loaded)
