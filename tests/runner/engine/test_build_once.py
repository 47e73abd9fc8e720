"""A cached run gives what an uncached one gives, whatever has changed in between."""

import os
import random
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import casadi as ca
import h5py
import numpy as np
import pytest
from helpers import COMMAND, diagram, write

from hybridsim import runner
from hybridsim.runner import InputError, analyze, load_plugin, run
from hybridsim.runner.cache import source_digest
from hybridsim.runner.compiler import program as program_module
from hybridsim.runner.compiler.program import Program
from hybridsim.runner.diagram.load import load
from hybridsim.runner.engine import build_cache
from hybridsim.runner.engine.build import Build
from hybridsim.runner.engine.build_cache import build_for, forget_builds
from hybridsim.runner.engine.stored import key as key_module
from hybridsim.runner.engine.stored import program as stored_module
from hybridsim.runner.engine.stored.program import program_of
from hybridsim.runner.running.recorder import LogDestination, record


@pytest.fixture(autouse=True)
def cache(monkeypatch, own_folder):
    monkeypatch.setenv("HYBRIDSIM_CACHE", "cache")
    return Path("cache")


@pytest.fixture
def traces(monkeypatch):
    """The label of each diagram that is traced."""
    labels, close = [], program_module.close

    def counting(diagram, *arguments):
        labels.append(diagram.label)
        return close(diagram, *arguments)

    monkeypatch.setattr(program_module, "close", counting)
    return labels


def uncached(name, set=None, out=None):
    machine = Build(Program(load(name, set))).machine()
    return record(machine, LogDestination(out, force=True) if out else None)


def edit_in_disguise(name, old, new):
    """Change a file, and keep its size and its date."""
    path, before = Path(name), os.stat(name)
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert path.stat().st_size == before.st_size


SLIDER = """
    <robot name="slider"><link name="base"/>
      <link name="cart"><inertial><mass value="{robot}"/>
        <inertia ixx="1" iyy="1" izz="1" ixy="0" ixz="0" iyz="0"/></inertial></link>
      <joint name="x" type="prismatic"><parent link="base"/><child link="cart"/><axis xyz="1 0 0"/>
        <limit lower="-9" upper="9" effort="99" velocity="99"/></joint>
    </robot>
"""
FILES = {
    "diagram": ("top.yaml", """
        extends: base.yaml
        models: {{arm: {{type: urdf, file: slider.urdf}}}}
        blocks:
          own: {{type: expression, value: {diagram} + 0 * t}}
          part: {{type: part.yaml}}
          cart: {{type: robot, model: arm, inputs: {{torque: 1}}}}
          played: {{type: recording, file: test.csv, column: force}}
        log: {{diagram: own, extended: based, subsystem: part, robot: cart.v, recording: played}}
    """),
    "extended": ("base.yaml", """
        step: 0.5 s
        duration: 1 s
        blocks: {{based: {{type: expression, value: {extended} + 0 * t}}}}
    """),
    "subsystem": ("part.yaml", "outputs: {{y: {subsystem} + 0 * t}}"),
    "robot": ("slider.urdf", SLIDER),
    "recording": ("test.csv", "time,force\n0,{recording}\n1,{recording}\n"),
}  # fmt: skip


@pytest.mark.parametrize("new_process", [False, True])
def test_an_edit_of_any_file_gives_the_new_answer(new_process, traces):
    chance = random.Random(14 + new_process)
    numbers = {kind: f"{chance.uniform(2, 9):.4f}" for kind in FILES}
    for name, text in FILES.values():
        write(name, text.format(**numbers))
    run("top.yaml")
    for kind in chance.sample(list(FILES), len(FILES)):
        old, numbers[kind] = numbers[kind], f"{chance.uniform(2, 9):.4f}"
        edit_in_disguise(FILES[kind][0], old, numbers[kind])
        for _ in range(2):
            if new_process:
                forget_builds()
            found = {name: values[-1] for name, values in run("top.yaml").signals.items()}
            found["robot"] = 1 / found["robot"]  # 1 N for 1 s gives a speed of 1 / mass
            assert found == pytest.approx({name: float(n) for name, n in numbers.items()})
    assert len(traces) == 1 + len(FILES)


DECAYS = FILES | {
    "diagram": ("top.yaml", """
        extends: base.yaml
        parameters: {{given: 1}}
        models: {{arm: {{type: urdf, file: slider.urdf}}}}
        blocks:
          own: {{type: integrator, input: -{diagram} * own}}
          extended: {{type: integrator, input: -10 * based * extended}}
          part: {{type: part.yaml}}
          subsystem: {{type: integrator, input: -100 * part * subsystem}}
          cart: {{type: robot, model: arm, inputs: {{torque: -cart.v}}}}
          played: {{type: recording, file: test.csv, column: force}}
          recording: {{type: integrator, input: -1000 * played * recording}}
          slot: {{type: integrator, input: -1e4 * given * slot}}
    """),
}  # fmt: skip


def test_an_edit_of_any_file_gives_the_new_poles(traces):
    chance = random.Random(16)
    numbers = {kind: f"{chance.uniform(2, 9):.4f}" for kind in DECAYS}
    for name, text in DECAYS.values():
        write(name, text.format(**numbers))
    analyze("top.yaml")
    for kind in chance.sample(list(DECAYS), len(DECAYS)):
        old, numbers[kind] = numbers[kind], f"{chance.uniform(2, 9):.4f}"
        edit_in_disguise(DECAYS[kind][0], old, numbers[kind])
        n = {name: float(number) for name, number in numbers.items()}
        rates = [1 / n["robot"], n["diagram"], 10 * n["extended"], 100 * n["subsystem"]]
        for given in (chance.uniform(2, 9), chance.uniform(2, 9)):
            poles = analyze("top.yaml", set={"given": given}).poles
            assert -poles == pytest.approx([*rates, 1000 * n["recording"], 1e4 * given])
    assert len(traces) == 1 + len(DECAYS)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("flexible_joint/dae", {"omega_a": 170}),
        ("clik", {"duration": 0.7}),
        ("late.yaml", {"gain": 9}),
    ],
)
def test_the_next_analysis_traces_nothing_and_equals_an_uncached_one(
    name, changes, traces, monkeypatch
):
    write("late.yaml", """
        step: 10 ms
        duration: 1 s
        parameters: {gain: 2, lag: 0.2 s}
        blocks:
          late: {type: delay, time: lag, input: x}
          x: {type: integrator, input: -gain * late}
    """)  # fmt: skip
    analyze(name, set={key: 1.1 * value for key, value in changes.items()})
    traces.clear()
    again = analyze(name, set=changes).summary()
    assert not traces
    monkeypatch.setattr(stored_module, "program_key", lambda diagram: None)
    np.testing.assert_equal(again, analyze(name, set=changes).summary())
    assert traces


@pytest.mark.parametrize("new_process", [False, True])
def test_a_file_that_shadows_a_shipped_one_counts_as_soon_as_it_is_there(new_process):
    write("mine.yaml", "extends: clik.yaml\nduration: 10 ms")
    shipped = list(run("mine.yaml").signals)
    write("clik.yaml", "step: 1 ms\nlog: {shadow: t}")
    for wanted in (["shadow"], shipped):
        if new_process:
            forget_builds()
        assert list(run("mine.yaml").signals) == wanted
        Path("clik.yaml").unlink(missing_ok=True)


PLUGIN = """
    import scale
    from hybridsim.blocks import Block, Equations, Output

    class Source(Block):
        output = Output("")

        def equations(self, s):
            return Equations(outputs={"output": 2.0 * scale.FACTOR})
"""


def test_a_plugin_and_what_it_imports_are_read_anew(monkeypatch):
    write("plugin.py", PLUGIN)
    write("scale.py", "FACTOR = 3.0")
    name = diagram("blocks: {y: {type: source}}\nlog: [y]")
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # Python itself trusts size and date

    def answer():
        monkeypatch.delitem(sys.modules, "scale", raising=False)
        load_plugin("plugin.py")
        return run(name)["y"][-1]

    assert answer() == 6
    edit_in_disguise("plugin.py", "2.0", "5.0")
    assert answer() == 15
    edit_in_disguise("scale.py", "3.0", "7.0")
    assert answer() == 35
    sys.modules["scale"].FACTOR = 1.0  # as a notebook would
    assert run(name)["y"][-1] == 5


def test_an_edit_of_our_own_source_gives_the_new_answer():
    root, bytecode = Path(runner.__path__[0]).parent, shutil.ignore_patterns("__pycache__")
    for folder in ("blocks", "runner", "diagrams"):
        shutil.copytree(root / folder, Path("copy/hybridsim", folder), ignore=bytecode)
    write("copy/hybridsim/__init__.py", "")
    name = diagram("blocks: {y: {type: expression, value: pi * t}}\nlog: [y]")
    script = f"from hybridsim.runner import run; print(run({name!r})['y'][-1])"

    def answer():
        environment = os.environ | {"PYTHONPATH": "copy"}
        return float(subprocess.check_output([sys.executable, "-Bc", script], env=environment))

    assert answer() == pytest.approx(np.pi)
    source = Path("copy/hybridsim/runner/diagram/evaluate.py")
    edit_in_disguise(source, '"pi": math.pi,', '"pi": 3.00000,')
    assert answer() == pytest.approx(3)


def test_nothing_is_stored_by_code_that_was_upgraded_while_it_ran(cache, monkeypatch):
    monkeypatch.setattr(source_digest, "IMPORTED_AT", 0.0)
    fresh = source_digest.source_is_as_imported.__wrapped__
    monkeypatch.setattr(key_module, "source_is_as_imported", fresh)
    run(diagram("log: {time: t}"))
    assert not list(cache.glob("*.program"))


LAG = """
    parameters: {gain: 2, lag: 20 ms, rate: 3 rad/s, start: [1, 2], count: 1}
    blocks:
      late: {type: delay, time: lag, input: gain * sin(rate * t)}
      x: {type: integrator, input: late - x, initial: start}
      noisy: {type: noise, std: 0.1}
      limited: {type: saturation, input: x, lower: -5, upper: 5}
    log: [x, noisy, limited]
    metrics: {top: "max(x[0])"}
    requirements: {low: top < 1.2}
    stop_when: x[0] > 1.5
"""
TEXTS = {
    "gain": ["1", "2.5", "-3e1", "-0.0", "9", "1/2", "count * 2", "word", "[1, 2]", "1e999", "2 m"],
    "lag": ["30 ms", "45 ms", "5 ms", "0 ms", "-20 ms", "0.05", "20 mm", "1/2 s"],
    "rate": ["4 rad/s", "5 rad/s", "1 Hz", "2 Hz", "6"],
    "start": ["[0, 1]", "[1, 3]", "[1, 2, 3]", "[0, 5 mm]", "[1, 5 mm]", "4"],
    "start[1]": ["3", "7"],
    "blocks.limited.upper": ["1", "1.5", "-7", "inf"],
    "blocks.limited": ["{upper: 0.5}", "{upper: 0.7}"],
    "blocks.noisy.std": ["0.2", "0", "-1"],
    "duration": ["0.3", "0.5", "-1"],
    "seed": ["1", "2"],
}


def contents(path):
    """All that a log holds, but for the time at which it was made."""
    found = {}

    def note(name, item):
        attributes = {key: repr(value) for key, value in item.attrs.items() if key != "created"}
        is_data = isinstance(item, h5py.Dataset)
        found[name] = attributes, np.asarray(item[()]).tobytes() if is_data else None

    with h5py.File(path) as file:
        note("", file)
        file.visititems(note)
    return found


def outcome(how, name, changes):
    try:
        result = how(name, set=changes, out="log.h5")
    except InputError as error:
        return str(error)
    found = result.status, result.reason, result.warnings, contents("log.h5")
    os.remove("log.h5")
    return found


def test_any_sequence_of_changes_gives_the_errors_warnings_and_logs_of_uncached_runs(monkeypatch):
    name, loads, kinds = diagram(LAG), [], set()
    monkeypatch.setattr(build_cache, "load", lambda *given: loads.append(1) or load(*given))
    names = [[name] for name in TEXTS]
    names += [["blocks.limited.upper", "blocks.limited"], ["start", "start[1]"]]
    for chosen in names:
        for turn in range(max(len(TEXTS[key]) for key in chosen)):
            changes = {key: TEXTS[key][turn % len(TEXTS[key])] for key in chosen}
            wanted = outcome(uncached, name, changes)
            assert outcome(run, name, changes) == wanted, changes
            kinds |= {"error"} if isinstance(wanted, str) else {wanted[0], bool(wanted[2])}
    assert kinds >= {"error", "passed", "failed", True, False}
    assert len(loads) < sum(max(len(TEXTS[key]) for key in chosen) for chosen in names) - 10


def test_new_numbers_are_neither_loaded_nor_traced(traces, monkeypatch):
    name = diagram(LAG)
    run(name, set={"gain": 1, "lag": "30 ms"})
    monkeypatch.setattr(build_cache, "load", None)
    changes = {"gain": 9.5, "lag": "70 ms"}
    assert "stop_when" in run(name, set=changes).reason
    assert traces == ["diagram"]
    kept, loaded = build_for(name, changes).diagram, load(name, changes)
    assert kept.find("gain").value == 9.5
    assert (kept.overrides, kept.document.plain()) == (loaded.overrides, loaded.document.plain())


@pytest.mark.parametrize("name", ["flexible_joint/dae", "dead_time/plain"])
def test_the_next_command_traces_nothing(name, traces):
    run(name, set={"duration": 0.01})
    forget_builds()
    traces.clear()
    changes = {"duration": "20 ms", "seed": 3}
    again = run(name, set=changes)
    assert not traces
    assert again.metrics == pytest.approx(uncached(name, changes).metrics, 0, 0, nan_ok=True)


def test_a_warning_needs_no_trace_and_shows_the_new_numbers(traces):
    write("slider.urdf", SLIDER.format(robot=2))
    name = diagram("""
        parameters: {at: 10}
        models: {arm: {type: urdf, file: slider.urdf}}
        blocks: {cart: {type: robot, model: arm, initial: {q: at}}}
    """)
    run(name)
    forget_builds()
    warnings = run(name, set={"at": 11.5}).warnings
    assert traces == ["diagram"]
    assert "11.5" in warnings[0]
    assert warnings == uncached(name, {"at": 11.5}).warnings


def test_what_is_not_stored_is_traced_when_it_is_read(traces):
    name = diagram(LAG)
    program_of(load(name))
    program = program_of(loaded := load(name, {"lag": "40 ms"}))
    assert (program.lines[0].owner, len(traces)) == (loaded.blocks["late"], 1)
    assert loaded.slots.evaluate(program.lines[0].ticks) == 4
    assert len(traces) == 2


def test_an_altered_diagram_never_gets_the_program_of_its_file():
    loaded = load(diagram(LAG))
    program_of(loaded)
    assert list(program_of(replace(loaded, log={"x": loaded.log["x"]})).log) == ["x"]


def test_a_damaged_or_foreign_entry_is_never_deserialised(cache, traces, monkeypatch):
    name, chance = diagram(LAG), random.Random(2)
    wanted = run(name).metrics
    (entry,) = cache.glob("*-0.program")
    with monkeypatch.context() as elsewhere:
        elsewhere.setenv("HYBRIDSIM_CACHE", "other")
        run(name)
    whole, at = entry.read_bytes(), chance.randrange(1000)
    flipped = whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]
    foreign = Path("other", entry.name).read_bytes()
    monkeypatch.setattr(ca.Function, "deserialize", None)

    def is_traced_anew():
        forget_builds()
        traces.clear()
        return run(name).metrics == wanted and traces == ["diagram"]

    for content in (b"", whole[:-1], whole + b"0", flipped, chance.randbytes(999), foreign):
        entry.write_bytes(content)
        assert is_traced_anew()
    shutil.rmtree(cache)
    shutil.copytree("other", cache)  # with its secret
    assert is_traced_anew()


def test_a_second_command_writes_nothing_into_the_cache(cache):
    def entries_after(*options):
        subprocess.run([*COMMAND, "run", "flexible_joint/ode", *options], check=True)
        return {entry.name: entry.stat().st_mtime_ns for entry in cache.iterdir()}

    assert entries_after() == entries_after("--set", "omega_a=150")
