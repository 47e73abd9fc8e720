import json
import os
import random
import re
import shutil
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest
from helpers import diagram, write
from live_page import ask, edit

from hybridsim.runner import InputError, new, view
from hybridsim.runner.diagram.load import load
from hybridsim.runner.diagram.sources import SHIPPED
from hybridsim.runner.diagram.studies import shipped_studies, study_diagrams
from hybridsim.runner.pages.live import live_diagram, saving
from hybridsim.runner.pages.live.session import Session

LAG = """
parameters: {rate: 2, start: 1 m}  # assumed
blocks: {x: {type: integrator, input: -rate * x, initial: start}}
"""
NUMBER = r"-?(?:inf|[\d.]+(?:e-?\d+)?)"


def save(session, edits):
    preview = session.preview({"edits": edits})
    return preview | session.save({"edits": edits, "digest": preview["digest"]})


def text_of(number):
    return repr(number).removesuffix(".0")


def contents(folder="."):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.fixture
def untraced(monkeypatch):
    """A save only loads the diagrams, and tracing all studies would take most of the time."""

    class Untraced:
        program = None

    monkeypatch.setattr(live_diagram, "stored_build", lambda diagram: Untraced())
    monkeypatch.setattr(live_diagram, "admit", lambda *_: None)


@pytest.mark.parametrize("study", shipped_studies())
def test_random_values_are_saved_into_a_study_and_nothing_else(study, untraced):
    new("copy", source=study)
    before, session, chance = contents(), Session("copy", {}), random.Random(study)
    chosen = []
    for control in session._shown.controls.by_name.values():
        # Times, counts and zeros may have to stay whole, or be the direction of an axis.
        value = control.value
        if value.has_slot and value.whole is None and value.unit != "s" and chance.random() < 0.8:
            number = value.written.number
            if np.isfinite(number) and (value.written.unit or number not in (0, 1, 2, 3)):
                chosen.append((control, float(f"{(number or 1e-3) * chance.uniform(0.95, 1):.6g}")))
    assert len(chosen) >= 4
    session._plan({"edits": {control.name: text_of(number) for control, number in chosen}}).write()

    lines = {path: data.split(b"\n") for path, data in before.items()}
    for control, number in sorted(chosen, key=lambda pair: -pair[0].value.node.place.column):
        place = control.value.node.place
        own, start = lines[Path(place.source.name)], place.column - 1
        line, text = own[place.line - 1].decode(), text_of(number)
        own[place.line - 1] = (line[:start] + re.sub(NUMBER, text, line[start:], count=1)).encode()
    assert {path: data.split(b"\n") for path, data in contents().items()} == lines

    reloaded = {Path(name).stem: load(name) for name in study_diagrams("copy")}
    for control, number in chosen:
        for label, value in control.uses:
            found = reloaded[label].find(value.name).value.item()
            assert found == pytest.approx(number * control.factor, rel=1e-15, abs=0)
            assert found == control.typed(repr(number)).si  # the bits that the page ran with


@pytest.mark.parametrize(
    ("written", "edits", "saved"),
    [
        ("a:   2   mm   # 2 mm", {"a": "3"}, "a:   3 mm   # 2 mm"),
        ("a: '2 mm'", {"a": "0.5 in"}, "a: '0.5 in'"),
        ('a: &2 "2"\n  b: *2', {"a": "-1"}, 'a: &2 "-1"\n  b: *2'),
        ("a: !!str 2", {"a": "3"}, "a: !!str 3"),
        ("a: “2 mm”", {"a": "3"}, "a: “3 mm”"),
        ("a: 50 Hz", {"a": "inf"}, "a: inf"),
        ("a: pi / 4", {"a": "1"}, "a: 1"),
        ("a: >  # long\n    2 *\n    3\n  b: 1", {"a": "7"}, "a: >  # long\n    7\n  b: 1"),
        ("a: [1 °, 1 °,\n    1 °]", {"a[1]": "20", "a[2]": "3"}, "a: [1 °, 20 °,\n    3 °]"),
        ("a:\n  - [1, 2]\n  - [3, 4]", {"a[1, 0]": "9"}, "a:\n  - [1, 2]\n  - [9, 4]"),
        ("a: zeros(3)  # x", {"a[0]": "1", "a[2]": "2"}, "a: [1, 0, 2]  # x"),
        ('a: "[1, 2] * 1 m"', {"a[1]": "5 mm"}, 'a: "[1 m, 5 mm]"'),
    ],
)
@pytest.mark.parametrize(
    ("encoding", "line_end"),
    [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r"), ("cp1252", "\r\n")],
)
def test_a_file_keeps_its_spelling(written, edits, saved, encoding, line_end, untraced):
    def encoded(parameters, step="1 ms"):
        text = f"step: {step} # µ\nduration: 1 s\nparameters:\n  {parameters}"
        return text.replace("\n", line_end).encode(encoding)

    Path("a.yaml").write_bytes(encoded(written))
    save(Session("a.yaml", {}), edits | {"step": "2"})
    assert Path("a.yaml").read_bytes() == encoded(saved, "2 ms")


def test_each_value_goes_to_the_file_that_owns_it(untraced):
    diagram(LAG, "shared.yaml")
    os.chmod("shared.yaml", 0o640)
    write("study/truth.yaml", "extends: link.yaml")
    Path("study/link.yaml").symlink_to("../shared.yaml")
    write("study/fast.yaml", "extends: ../shared.yaml\nparameters: {rate: 4}")
    session = Session("study", {})
    shown = save(session, {"rate": "3", "fast: rate": "5", "start": "2"})
    assert Path("study/fast.yaml").read_text().endswith("{rate: 5}")
    assert "{rate: 3, start: 2 m}  # assumed" in Path("shared.yaml").read_text()
    assert Path("study/link.yaml").is_symlink() and os.stat("shared.yaml").st_mode & 0o777 == 0o640
    assert len(shown["files"]) == 2 and len(contents()) == 4


def test_a_shipped_file_is_never_written_whatever_it_is_called(untraced, monkeypatch):
    # A copy stands for the shipped folder, so that a fault here spoils nothing.
    shipped = Path("shipped").absolute()
    shutil.copytree(SHIPPED / "flexible_joint", shipped / "flexible_joint")
    for module in (saving, "hybridsim.runner.diagram.sources"):
        monkeypatch.setattr(f"{getattr(module, '__name__', module)}.SHIPPED", shipped)
    Path("link").symlink_to(shipped / "flexible_joint")
    write("mine.yaml", "extends: flexible_joint/truth\nparameters: {own: 1}")
    before = contents(shipped)
    for name in ("flexible_joint/truth", "link/truth.yaml", "shipped/flexible_joint", "mine.yaml"):
        edits = {"inertia_ratio": "3"} | ({"own": "2"} if name == "mine.yaml" else {})
        (refused,) = save(Session(name, {}), edits)["refused"]
        assert "comes with hybridsim" in refused and contents(shipped) == before
    assert "Write `inertia_ratio: 3` under `parameters` in `mine.yaml`" in refused
    assert Path("mine.yaml").read_text().endswith("{own: 2}")


def test_what_has_no_file_to_go_to_is_not_saved(untraced):
    diagram(LAG, "mapping")
    os.chmod(diagram(LAG, "locked.yaml"), 0o444)
    mapping = {"step": 1, "duration": 1, "parameters": {"rate": 2}}
    sessions = {
        "`--set`": Session(diagram(LAG), {"rate": 4}),
        "Python mapping": Session(mapping, {}),
        "read-only": Session("locked.yaml", {}),
    }
    before = contents()
    for words, session in sessions.items():
        (refused,) = save(session, {"rate": "3"})["refused"]
        assert words in refused and contents() == before


def test_a_value_that_breaks_the_diagram_is_not_saved(untraced):
    session = Session(diagram(LAG), {})
    before = contents()
    with pytest.raises(InputError, match="above 0"):
        save(session, {"rate": "3", "step": "-1"})
    assert contents() == before


@pytest.mark.parametrize("meanwhile", ["# assumed too", "["])
def test_a_file_that_changed_meanwhile_is_left_alone(meanwhile, untraced):
    session, request = Session(diagram(LAG), {}), {"edits": {"rate": "3"}}
    request["digest"], plan = session.preview(request)["digest"], session._plan(request)
    edit("diagram.yaml", "# assumed", meanwhile)
    before = contents()
    for attempt in (lambda: session.save(request), plan.write):
        with pytest.raises(InputError, match="changed meanwhile"):
            attempt()
    assert contents() == before


def test_a_full_disk_spoils_no_file(untraced, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    session = Session(diagram(LAG), {})
    before = contents()
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        save(session, {"rate": "3"})
    assert contents() == before


def test_saving_needs_the_secret_and_nothing_else_does():
    with view(diagram(LAG)) as page:
        secret, before = urlsplit(page.url).path, contents()
        request = {"edits": {"rate": "3"}}
        preview = json.loads(ask(page, f"{secret}preview", "POST", json.dumps(request))[1])
        body = json.dumps(request | {"digest": preview["digest"]})
        for start in ("/", f"/key-{'0' * 32}/", f"{secret[:-2]}/"):
            assert ask(page, f"{start}preview", "POST", body)[0] == 403
            assert ask(page, f"{start}save", "POST", body)[0] == 403
            assert "figures" in json.loads(ask(page, f"{start}run", "POST", '{"rate": "3"}')[1])
            for path in ("", "view.js", "outline"):
                status, text = ask(page, start + path)
                assert status == 200 and secret[5:-1] not in text
        assert ask(page, f"{secret}save", "POST", body, Origin="http://other.example")[0] == 403
        assert "error" in ask(page, f"{secret}save", "POST", '{"edits": {"rate": "3"}}')[1]
        assert contents() == before
        assert ask(page, f"{secret}save", "POST", body)[0] == 200
        assert "rate: 3," in Path("diagram.yaml").read_text()
