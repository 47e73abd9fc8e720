import stat
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pytest
from exports import assert_same, lag_fmu_entries, unzipped, zipped
from fmpy.validation import validate_fmu
from helpers import cli, diagram, needs, refusal, simulate

from hybridsim.blocks.files import fmu_archive
from hybridsim.runner import check, export, replay, run

XML = "modelDescription.xml"


@pytest.fixture(scope="module")
def entries(tmp_path_factory):
    return lag_fmu_entries(tmp_path_factory.mktemp("lag"))


@pytest.fixture(autouse=True)
def nothing_is_left_behind(entries, tmp_path, monkeypatch):
    zipped("lag.fmu", entries)
    scratch = tmp_path / "deep" / "scratch"
    scratch.mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    yield
    assert list((tmp_path / "deep").rglob("*")) == [scratch]
    assert Path.cwd() == tmp_path


def lag(settings="", u="[1, 2]", gear="0", log="[lag.x]"):
    return f"""
        blocks:
          lag: {{type: fmu, file: lag.fmu, inputs: {{u: "{u}", gear: {gear}}}, {settings}}}
        log: {log}
    """


def test_fmi3_follows_the_closed_form_in_si_units():
    assert validate_fmu("lag.fmu") == []
    settings = "parameters: {tau: 0.2 s, x: [3, 0], table: [[1, 2, 3], [4, 5, 6]]}, period: 20 ms"
    log = "[lag.x, lag.bus.table, lag.Right_Angle, lag.steps, lag.odd, lag.echo]"
    result = simulate(lag(settings, log=log), allow_host=True)
    samples = np.arange(101) // 2
    decay = np.exp(-0.02 * samples / 0.2)[:, None]
    assert result["lag_x"] == pytest.approx([1, 2] + decay * [2, -2], abs=1e-14)
    assert result["lag_bus_table"][0].tolist() == [[1, 2, 3], [4, 5, 6]]
    assert result["lag_Right_Angle"] == pytest.approx(np.pi / 2)
    assert (result["lag_steps"] == samples).all()
    assert (result["lag_odd"] == samples % 2).all()
    assert (result["lag_echo"] == 0.25).all()


def test_a_local_variable_can_be_logged():
    text = lag("variables: [clock.now(s)]", log="{now: lag.clock.now_s}")
    result = simulate(text, allow_host=True)
    assert result["now"] == pytest.approx(result.time)
    assert "Did you mean `clock.now(s)`" in refusal(lag("variables: [clock.now]"))


def test_a_period_that_is_no_multiple_of_the_internal_step_is_warned_of(entries):
    fixed = entries[XML].replace(b'="lag"/>', b'="lag" fixedInternalStepSize="0.01"/>')
    zipped("lag.fmu", entries | {XML: fixed})
    ramp = diagram("blocks: {x: {type: integrator, input: 1}}\nlog: [x]", "ramp.yaml")
    export(ramp, "ramp.fmu")
    own = "blocks: {ramp: {type: fmu, file: ramp.fmu, period: PERIOD}}"
    for text in (lag("period: PERIOD"), own):
        for period, count in (("15 ms", 1), ("5 ms", 1), ("30 ms", 0)):
            warnings = check(diagram(text.replace("PERIOD", period), step="5 ms")).warnings
            assert ["fixed steps of 0.01 s" in warning for warning in warnings] == [True] * count


def test_feedback_around_an_fmu_has_no_extra_delay():
    result = simulate(lag("parameters: {x: 1}", u="-3 * lag.x"), allow_host=True)
    pole = 1 - 4 * -np.expm1(-0.1)
    assert result["lag_x"][:, 0] == pytest.approx(pole ** np.arange(101), abs=1e-14)


def test_feedthrough_is_a_sample_late_unless_direct():
    def echo(settings):
        text = lag(settings, gear="5 + 100 * t", log="[lag.echo]")
        return simulate(text, duration="30 ms", allow_host=True)

    assert echo("")["lag_echo"].tolist() == [5.25, 5.25, 6.25, 7.25]
    loose = "direct: true, parameters: {strict: false}"
    assert echo(loose)["lag_echo"].tolist() == [5.25, 6.25, 7.25, 8.25]
    assert "get after set" in echo("direct: true").reason


@pytest.mark.parametrize(
    ("text", "status", "last", "words"),
    [
        (lag("parameters: {last_step: 30}"), "passed", 0.3, "the FMU asked to end the run"),
        (lag("parameters: {last_step: 30, ending: fail}"), "aborted", 0.29, "licence ran out [2J"),
        (lag(gear="1000 * t"), "aborted", 0.13, "`gear` must be from -128 to 127, not 130"),
    ],
)
def test_an_early_end_keeps_the_log(text, status, last, words):
    result = simulate(text, allow_host=True)
    assert (result.status, result.time[-1]) == (status, pytest.approx(last))
    assert words in result.reason
    assert not result.warnings


def test_no_code_is_loaded_without_allow_host(entries):
    zipped("lag.fmu", {path: data if path == XML else b"" for path, data in entries.items()})
    outcome = cli("run", diagram(lag()))
    assert outcome.code == 2
    assert "`lag` is a `fmu` block" in outcome.err
    assert "--allow-host" in outcome.err
    assert check("diagram.yaml").signals == {"lag_x": (2,)}
    assert "binary that cannot be used" in refusal(lag(), allow_host=True)
    assert "`lag` is a `fmu` block" in cli("export", "diagram.yaml", "--out", "m").err


def test_a_run_is_replayed_without_its_fmu():
    first = simulate(lag(), allow_host=True, out="first.h5")
    Path("lag.fmu").unlink()
    assert (replay("first.h5")["lag_x"] == first["lag_x"][:]).all()


CONTROLLED = """
    parameters: {gain: 30}
    blocks:
      control:
        type: subsystem
        period: 20 ms
        inputs: {position: x, speed: v}
        blocks:
          seen: {type: sensor, std: 0.01, input: position}
          late: {type: delay, time: 15 ms, input: speed}
          sum: {type: integrator, input: seen, initial: seen}
        outputs:
          force: -gain * seen - 4 * late - sum
          grid: "[[1, 2, 3], [4, 5, 6]] * seen[0]"
      v: {type: integrator, input: control.force}
      x: {type: integrator, input: v, initial: [1, 2]}
    log: {x: x, force: control.force, grid: control.grid}
"""


def test_an_exported_controller_closes_the_loop_again():
    needs("gcc")
    file = diagram(CONTROLLED)
    export(file, "control.fmu", subsystem="control")
    assert validate_fmu("control.fmu") == []
    imported = """
        extends: diagram.yaml
        blocks:
          control:
            type: fmu
            file: control.fmu
            period: 20 ms
            parameters: {gain: gain}
            inputs: {position: x, speed: v}
    """
    for changes in ({}, {"gain": 12}):
        again = run(diagram(imported, "again.yaml"), set=changes, allow_host=True)
        assert_same(again.signals, run(file, set=changes))

    refused = run(
        "again.yaml",
        set={"blocks.control.parameters": {"blocks.control.blocks.late.time": 9}},
        allow_host=True,
    )
    assert refused.status == "aborted"
    assert "over its maximum" in refused.reason


def test_two_blocks_share_one_fmi2_file_and_it_may_end_the_run():
    needs("gcc")
    ramp = "parameters: {rate: 1}\nlog: {y: rate * t}\nstop_when: y > 0.99"
    export(diagram(ramp), "ramp.fmu")
    text = """
        blocks:
          slow: {type: fmu, file: ramp.fmu}
          fast: {type: fmu, file: ramp.fmu, parameters: {rate: 2}}
        log: [slow, fast]
    """
    result = simulate(text, allow_host=True)
    assert (result.status, result.time[-1]) == ("passed", 0.5)
    assert result["slow"] == pytest.approx(result.time)
    assert result["fast"] == pytest.approx(2 * result.time)

    zipped("ramp.fmu", {p: d for p, d in unzipped("ramp.fmu").items() if "binaries" not in p})
    assert "fmpy compile ramp.fmu" in refusal(text, allow_host=True)


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ("tua: 1", "Did you mean `tau`?"),
        ("tau: 0.1 ms", "`tau` must be at least 1 ms, not 0.1 ms"),
        ("tau: slow", "must be a number, not `slow`"),
        ("x: [1, 2, 3]", "must be a vector of 2"),
        ("table: [[1, 2], [3, 4], [5, 6]]", "must be a 2x3 matrix"),
        ("table: [[1, 2, 3], [4]]", "must be a 2x3 matrix"),
        ("last_step: 2.5", "whole number"),
        ("last_step: 1e10", "must be from -2147483648 to 2147483647"),
        ("strict: maybe", "true or false"),
        ("echo: 1", "no parameter `echo`"),
    ],
)
def test_a_bad_parameter_is_refused_at_its_place(parameters, words):
    message = refusal(lag(f"parameters: {{{parameters}}}"))
    assert message.startswith("diagram.yaml:2:")
    assert words in message


def test_scalars_with_indices_are_gathered_only_if_whole_and_alike():
    def output(name, unit="m"):
        return f"""<ScalarVariable name="{name}" valueReference="0" causality="output">
            <Real unit="{unit}"/></ScalarVariable>"""

    names = ["v[2]", "v[1]", "z[0]", "z[1]", "gap[1]", "gap[3]", "der(x)", "der_x", "2nd", "odd[1]"]
    names += [f"r[{row},{column}]" for row in (1, 2) for column in (1, 2, 3)]
    xml = f"""<fmiModelDescription fmiVersion="2.0" modelName="m" guid="g">
        <CoSimulation modelIdentifier="m"/>
        <ModelVariables>{"".join(map(output, names))}{output("odd[2]", "mm")}</ModelVariables>
        </fmiModelDescription>"""
    zipped("named.fmu", {XML: xml})
    shapes = {"v": (2,), "z": (2,), "r": (2, 3)}
    shapes |= dict.fromkeys(["gap_1", "gap_3", "der_x", "der_x_", "_2nd", "odd_1", "odd_2"], ())
    log = ", ".join(f"{name}: m.{name}" for name in shapes)
    file = diagram(f"blocks: {{m: {{type: fmu, file: named.fmu}}}}\nlog: {{{log}}}")
    assert check(file).signals == shapes


def test_an_unwired_input_is_an_error():
    text = "blocks: {lag: {type: fmu, file: lag.fmu, inputs: {gear: 1}}}"
    assert "the input `u` of `lag` is not wired" in refusal(text)


def with_mode(name, mode):
    entry = zipfile.ZipInfo(name)
    entry.external_attr = mode << 16
    return entry


@pytest.mark.parametrize(
    ("path", "words"),
    [
        ("resources/../../../escaped", "points outside it"),
        ("resources\\..\\..\\escaped", "points outside it"),
        ("resources/.. /escaped", "points outside it"),
        ("/resources/escaped", "points outside it"),
        ("resources/C:escaped", "points outside it"),
        (with_mode("resources/link", stat.S_IFLNK | 0o777), "holds the link"),
        ("resources/bias.txt/under", "cannot be unpacked"),
    ],
)
def test_an_unsafe_entry_is_refused(entries, path, words):
    zipped("lag.fmu", entries | {path: b".."})
    assert words in refusal(lag(), allow_host=True)


def test_an_archive_that_unpacks_too_large_is_refused(entries, monkeypatch):
    monkeypatch.setattr(fmu_archive, "MOST_BYTES", 10**6)
    zipped("lag.fmu", entries | {"resources/zeros": bytes(10**6)})
    assert "unpacks to over the limit" in refusal(lag())


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (b"?>", b'?><!DOCTYPE a [<!ENTITY e SYSTEM "diagram.yaml">]>', "DOCTYPE"),
        (b"</ModelVariables>", b"", "damaged modelDescription.xml: mismatched tag: line"),
        (b"<CoSimulation", b"<ModelExchange", "not for co-simulation"),
        (b'Identifier="lag"', b'Identifier="../../lag"', "no name of a library"),
        (b'Identifier="lag"', b'Identifier="other"', "for this computer"),
        (b'"3.0"', b'"4.0"', "Unsupported FMI version"),
        (b'start="3"', b'start="3000000000"', "over the limit"),
    ],
)
def test_a_bad_description_is_refused(entries, old, new, words):
    zipped("lag.fmu", entries | {XML: entries[XML].replace(old, new)})
    assert words in refusal(lag(), allow_host=True)


def test_a_damaged_or_misplaced_archive_is_refused(entries):
    Path("lag.fmu").write_bytes(Path("lag.fmu").read_bytes()[:-100])
    assert "is no zip file, or it is damaged" in refusal(lag())
    zipped("lag.fmu", {f"lag/{path}": data for path, data in entries.items()})
    assert "not the folder" in refusal(lag())
    zipped("lag.fmu", {path: data for path, data in entries.items() if "bias" not in path})
    assert "does not start: bias.txt is missing" in refusal(lag(), allow_host=True)


def test_backslashes_and_utf16_are_read(entries):
    xml = entries[XML].decode().replace("UTF-8", "UTF-16").encode("utf-16")
    zipped("lag.fmu", {p.replace("/", "\\"): data for p, data in (entries | {XML: xml}).items()})
    assert simulate(lag(), allow_host=True)["lag_x"][-1] == pytest.approx([1, 2], rel=1e-4)


def test_without_fmpy_the_install_line_is_printed(entries, monkeypatch):
    zipped("lag.fmu", entries | {"not read before": b""})
    monkeypatch.setitem(sys.modules, "fmpy", None)
    assert 'pip install "hybridsim[fmi]"' in refusal(lag())
