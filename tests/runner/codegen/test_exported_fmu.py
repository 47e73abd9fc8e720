import subprocess
from pathlib import Path

import fmpy
import numpy as np
import pytest
from exports import FMI_HEADERS, STRICT, assert_same, gcc, unzipped
from fmpy.fmi1 import FMICallException
from fmpy.simulation import instantiate_fmu
from fmpy.validation import validate_fmu
from helpers import cli, diagram, needs

from hybridsim.runner import export, run

SPRING = """
    title: A spring
    parameters: {stiffness: 40 N/m, lateness: 25 ms, until: inf}
    blocks:
      seen: {type: sensor, std: 0.01, delay: lateness, input: x}
      v: {type: integrator, input: -stiffness * seen - 3 * v}
      x: {type: integrator, input: v, initial: [1 m, 2 m]}
    log: {x: {signal: x, unit: m}, power: {signal: "v[0] * v[1]", unit: kg·m²/s³}}
    metrics: {least: min(x)}
    requirements: {bounded: least > -1.5}
    stop_when: t >= until
"""


@pytest.fixture(scope="module")
def spring(tmp_path_factory):
    needs("gcc")
    folder = tmp_path_factory.mktemp("spring")
    file = diagram(SPRING, folder / "spring.yaml")
    assert export(file, folder / "spring.fmu").binary
    return file, str(folder / "spring.fmu"), fmpy.extract(folder / "spring.fmu", folder / "files")


class Slave:
    def __init__(self, folder, **values):
        description = fmpy.read_model_description(folder)
        self.references = {v.name: v.valueReference for v in description.modelVariables}
        self.fmu = instantiate_fmu(str(folder), description)
        self.start(**values)

    def start(self, stop=None, **values):
        self.fmu.setupExperiment(startTime=0, stopTime=stop)
        self.fmu.setReal([self.references[name] for name in values], list(values.values()))
        self.fmu.enterInitializationMode()
        self.fmu.exitInitializationMode()

    @property
    def x(self):
        return self.fmu.getReal([self.references["x[1]"], self.references["x[2]"]])


def positions(result):
    return {"x": np.column_stack([result["x[1]"], result["x[2]"]])}


def test_it_is_valid_and_describes_its_variables(spring):
    assert validate_fmu(spring[1]) == []
    description = fmpy.read_model_description(spring[1])
    variables = {v.name: v for v in description.modelVariables}
    assert [u.variable.name for u in description.outputs] == ["x[1]", "x[2]", "power"]
    assert (variables["stiffness"].start, variables["stiffness"].unit) == ("40.0", "N/m")
    units = {unit.name: unit.baseUnit for unit in description.unitDefinitions}
    assert (units["kg.m2/s3"].kg, units["kg.m2/s3"].m, units["kg.m2/s3"].s) == (1, 2, -3)


@pytest.mark.parametrize("changes", [{}, {"stiffness": 90, "lateness": 0.04}])
@pytest.mark.parametrize("every", [1, 5])
def test_fmpy_gives_the_native_numbers(spring, changes, every):
    names = ["x[1]", "x[2]", "metrics.least", "requirements.bounded"]
    result = fmpy.simulate_fmu(
        spring[1], start_values=changes, output_interval=0.01 * every, output=names
    )
    native = run(spring[0], set=changes)
    assert_same(positions(result), {"x": native["x"][::every]})
    assert result["metrics.least"][-1] == pytest.approx(native.metrics["least"], rel=1e-12)
    assert result["requirements.bounded"][-1] == (native.status == "passed") == (not changes)


def test_between_ticks_the_outputs_are_held(spring):
    result = fmpy.simulate_fmu(spring[1], output_interval=0.004)
    assert_same(positions(result), {"x": run(spring[0])["x"][np.arange(251) * 2 // 5]})


def test_two_instances_run_at_once(spring):
    slaves = {k: Slave(spring[2], stiffness=k) for k in (40, 15)}
    assert len({slave.fmu.dll._handle for slave in slaves.values()}) == 1
    seen = {k: [slave.x] for k, slave in slaves.items()}
    for tick in range(100):
        for k, slave in slaves.items():
            slave.fmu.doStep(tick * 0.01, 0.01)
            seen[k].append(slave.x)
    for k, slave in slaves.items():
        assert_same({"x": np.array(seen[k])}, run(spring[0], set={"stiffness": k}))
        slave.fmu.terminate()
        slave.fmu.freeInstance()


def test_another_run_number_gives_other_noise(spring):
    first, second = (fmpy.simulate_fmu(spring[1], start_values={"noise.run": n}) for n in (0, 1))
    assert 0 < np.abs(first["x[1]"] - second["x[1]"]).max() < 0.1


def test_a_saved_state_continues_in_another_instance(spring):
    first, second = Slave(spring[2]), Slave(spring[2], stiffness=1)
    first.fmu.doStep(0, 0.4)
    saved = first.fmu.serializeFMUstate(first.fmu.getFMUstate())
    second.fmu.setFMUstate(second.fmu.deSerializeFMUstate(saved))
    second.fmu.doStep(0.4, 0.6)
    assert second.x == pytest.approx(run(spring[0])["x"][-1], abs=1e-12)
    with pytest.raises(FMICallException):
        second.fmu.deSerializeFMUstate(saved[:-1])


def test_stop_when_terminates_at_its_tick(spring):
    result = fmpy.simulate_fmu(spring[1], start_values={"until": 0.225}, output_interval=0.1)
    assert result["time"] == pytest.approx([0, 0.1, 0.2, 0.23])
    assert result["x[1]"][-1] == pytest.approx(run(spring[0])["x"][23, 0], abs=1e-12)


@pytest.mark.parametrize(
    ("misuse", "words"),
    [
        (lambda s: s.fmu.setReal([s.references["stiffness"]], [1]), "cannot change after"),
        (lambda s: s.fmu.setReal([s.references["power"]], [1]), "only inputs and parameters"),
        (lambda s: s.fmu.getReal([2**32 - 1]), "no such value reference"),
        (lambda s: s.fmu.getInteger([1]), "no such value reference"),
        (lambda s: s.fmu.doStep(0, 0), "above 0"),
        (lambda s: s.fmu.doStep(0, np.inf), "finite"),
        (lambda s: s.fmu.doStep(0.5, 0.01), "does not begin where"),
        (lambda s: s.fmu.enterInitializationMode(), "cannot be called now"),
        (lambda s: (s.fmu.reset(), s.start(stop=0.5), s.fmu.doStep(0, 0.6)), "after the stop time"),
        (lambda s: (s.fmu.reset(), s.start(lateness=-1)), "must be a finite number at least 0"),
        (lambda s: (s.fmu.reset(), s.start(lateness=0)), "`lateness` changes the equations"),
        (lambda s: (s.fmu.reset(), s.start(lateness=1)), "over its maximum"),
        (lambda s: (s.fmu.reset(), s.start(stiffness=-1e12), s.fmu.doStep(0, 9)), "a state"),
    ],
)
def test_an_error_is_logged_and_lasts_until_a_reset(spring, misuse, words, capsys):
    slave = Slave(spring[2])
    with pytest.raises(FMICallException) as caught:
        misuse(slave)
    assert caught.value.status == fmpy.fmi2.fmi2Error
    assert words in capsys.readouterr().out
    with pytest.raises(FMICallException):
        slave.fmu.doStep(0, 0.01)
    slave.fmu.reset()
    slave.start()
    slave.fmu.doStep(0, 1)
    assert slave.x == pytest.approx(run(spring[0])["x"][-1], abs=1e-12)


def test_a_wrong_guid_gives_no_instance(spring):
    description = fmpy.read_model_description(spring[2])
    description.guid = "{other}"
    with pytest.raises(Exception, match="Failed to instantiate"):
        instantiate_fmu(str(spring[2]), description)


def test_without_a_compiler_the_sources_build_elsewhere(spring, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("PATH", "")
        patch.delenv("CC", raising=False)
        outcome = cli("export", spring[0], "--out", "spring.fmu", "--json")
    assert (outcome.code, outcome.json["binary"]) == (0, False)
    assert "sources only: no C compiler was found" in outcome.err
    assert not any("binaries" in path or "fmi2" in path for path in unzipped("spring.fmu"))

    folder = fmpy.extract("spring.fmu", "files")
    library = folder / "binaries" / fmpy.platform / f"spring{fmpy.sharedLibraryExtension}"
    library.parent.mkdir(parents=True)
    gcc(
        *STRICT, "-shared", "-fPIC", f"-I{FMI_HEADERS}", "files/sources/spring_fmu.c", "-o", library
    )
    assert_same(positions(fmpy.simulate_fmu(str(folder.resolve()))), run(spring[0]))


@pytest.mark.parametrize("out", ["math", "9 ω */ int", "-"])
def test_names_and_titles_break_neither_c_nor_xml(out):
    file = diagram(
        r"""
        title: "*/ ??/ /* \" <a b='&'> ]]> {{ 1 }} %s%n \x01 \u202e ü \\\n#error x \\"
        parameters: {double: 1, NAN: 2, ω: 3, omega: 4, 力: 5, time: 6, _x: 7, __x: 8}
        blocks:
          plan:
            type: sequence
            phases: {"*/\"<&#>{0}\\": {output: 1, duration: 1 s}, "[1]": {output: 2}}
        log:
          double: double + NAN
          time: 2 * t
          ω: ω + 10 * omega + 100 * 力
          omega: {signal: plan.value, unit: "<\"*/&"}
        metrics: {double: max(ω), EOF: max(t)}
        requirements: {double: EOF > 0}
        """,
        name="a#b ??-.yaml",
    )
    header, source, example = export(file, out).files
    gcc(*STRICT, "-trigraphs", f"-I{header.parent}/", f"./{source}", f"./{example}", "-o", "run")
    printed = subprocess.run(["./run"], capture_output=True, encoding="utf-8").stdout
    assert printed.splitlines()[:2] == ["time,double,time,ω,omega", "0,3,0,543,1"]

    export(file, f"{out}.fmu")
    assert validate_fmu(f"{out}.fmu") == []
    result = fmpy.simulate_fmu(f"{out}.fmu", start_values={"parameters.ω": 9, "力": 1})
    assert (result["ω"][-1], result["outputs.time"][-1]) == (149, 2)
    assert fmpy.read_model_description(f"{out}.fmu").description.startswith(
        "*/ ??/ /* \" <a b='&'>"
    )


def test_an_existing_output_is_replaced_only_with_force():
    file = diagram("log: {y: t}")
    for out, kept in (("m", "m/example/main.c"), ("m.fmu", "m.fmu")):
        Path(kept).parent.mkdir(parents=True, exist_ok=True)
        Path(kept).write_text("mine")
        outcome = cli("export", file, "--out", out)
        assert (outcome.code, Path(kept).read_text()) == (2, "mine")
        assert "--force" in outcome.err
        assert cli("export", file, "--out", out, "--force").code == 0
        assert Path(kept).read_bytes() != b"mine"
    assert sorted(path.name for path in Path("m").iterdir()) == [
        "example",
        "m_model.c",
        "m_model.h",
    ]


@pytest.mark.parametrize(
    ("text", "out", "words"),
    [
        ("log: {y: t}", "model.c", "no folder and no FMU"),
        ("log: {y: t}", "diagram.yaml/m.fmu", "cannot write"),
        ("title: Nothing", "m", "no outputs"),
    ],
)
def test_bad_input_is_status_2(text, out, words):
    outcome = cli("export", diagram(text), "--out", out)
    assert outcome.code == 2
    assert words in outcome.err
