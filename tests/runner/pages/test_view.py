import html
import json
import os
import re
import shlex
import signal
import socket
import subprocess
import sys
import threading
from concurrent.futures import CancelledError
from urllib.parse import urlsplit

import numpy as np
import pytest
from helpers import COMMAND, cli, diagram, write
from live_page import ask, edit, updated

from hybridsim.runner import InputError, read_log, view
from hybridsim.runner.pages.live.session import Session

DECAY = """
title: Decay
parameters: {rate: 2, start: 1 m, weights: [1, 2], period: 0 s, double: 2 * rate}
blocks:
  x: {type: integrator, input: -rate * x, initial: start}
  held: {type: expression, value: x * weights, period: period}
log: {x: {signal: x, unit: m}}
metrics: {last: final(x), total: final(sum(held))}
"""


def test_only_a_change_of_structure_compiles_again():
    session = Session(diagram(DECAY), {})
    (live,) = session.diagrams.values()

    def total(**settings):
        return live.run(settings, session.closing).metrics["total"]

    assert total(rate=1, weights=[2, 3]) == pytest.approx(5 * np.exp(-1))
    assert len(live.builds.made) == 1
    assert total(period=0.3, rate=1) == pytest.approx(3 * np.exp(-0.9))
    assert len(live.builds.made) == 2
    assert total(period=0.3, rate=3) == pytest.approx(3 * np.exp(-2.7))
    assert len(live.builds.made) == 2
    assert total(period=0.3) == pytest.approx(3 * np.exp(-1.8))
    assert total() == pytest.approx(3 * np.exp(-2))
    with pytest.raises(InputError, match="whole number"):
        total(period=0.015)


def test_the_command_line_reproduces_what_a_study_shows():
    diagram(DECAY, "my study/truth.yaml")
    write("my study/slow.yaml", "extends: truth.yaml\nparameters: {extra: 1}")
    session = Session("my study", {"start": "2 m", "extra": 3})
    shown = session.run({"weights[1]": "4", "rate": "0.5"})
    _, *words = shlex.split(shown["command"])
    runs = cli(*words, "--json").json["cases"][0]["runs"]
    assert runs["slow"]["metrics"]["total"] == pytest.approx(10 * np.exp(-0.5))
    assert f"{10 * np.exp(-0.5):.5g}" in shown["tables"]


def test_a_trial_is_what_the_file_would_give_with_that_value():
    write(
        "lag.yaml",
        """
        inputs: [u]
        parameters: {rate: 1}
        blocks: {x: {type: integrator, input: rate * (u - x), initial: 0}}
        outputs: {y: x}
        """,
    )
    text = """
        parameters: {first: &both 2, second: *both, offsets: zeros(2)}
        blocks:
          a: {type: lag.yaml, input: first + second + sum(offsets), rate: 3}
          b: {type: lag.yaml, input: 1}
        log: {a: a, b: b}
    """
    session = Session(diagram(text), {})
    edits = {"first": "5", "offsets[1]": "-1", "blocks.b.rate": "2", "blocks.a.rate": "0.5"}
    shown = updated(session, edits=edits | {"blocks.a.blocks.x.initial": "4"})
    assert shown["last"]["a"] == pytest.approx(9 - 5 * np.exp(-0.5))
    assert shown["last"]["b"] == pytest.approx(1 + 3 * np.exp(-2))
    assert "cannot reach `blocks.a.blocks.x.initial`" in shown["command_note"]
    assert len(session.diagrams["diagram"].builds.made) == 1

    shown = updated(session, edits=edits | {"blocks.b.input": "7"})
    assert shown["last"]["b"] == pytest.approx(7 - 7 * np.exp(-2))
    cli(*shlex.split(shown["command"])[1:], "--out", "again.h5")
    assert {name: read_log("again.h5")[name][-1] for name in "ab"} == shown["last"]


@pytest.mark.parametrize(
    ("edits", "words"),
    [
        ({"start": "2 kg"}, "`start` is in m, not in kg"),
        ({"start": "2 dgr"}, "must be a unit"),
        ({"start": "other.yaml"}, "must be a number"),
        ({"rate": "2 * start"}, "must be a number"),
        ({"rate": "1, extends: other.yaml"}, "must be a number"),
        ({"rate": "1 # note"}, "has no meaning"),
        ({"rate": 1}, "must be a number"),
        ({"blocks.x.type": "1"}, "unknown value"),
        ({"period": "15 ms"}, "whole number"),
        ({"step": "0"}, "above 0"),
        ([], "`edits` must"),
    ],
)
def test_the_page_takes_only_numbers_that_suit(edits, words):
    with pytest.raises(InputError, match=re.escape(words)):
        updated(Session(diagram(DECAY), {}), edits=edits)


def test_a_signal_that_is_only_looked_at_changes_no_verdict():
    text = """
        blocks:
          root: {type: expression, value: sqrt(0.5 - t)}
          safe: {type: expression, value: root if t < 0.4 else 7}
        log: [safe]
    """
    session = Session(diagram(text), {})
    alone, probed = updated(session), updated(session, probes=["diagram root output"])
    assert probed["verdict"] == alone["verdict"] and probed["last"]["safe"] == 7
    assert "diagram root output" in probed["last"]


def test_a_scheme_that_overrides_a_parameter_is_left_alone():
    diagram(DECAY, "study/truth.yaml")
    write("study/fast.yaml", "extends: truth.yaml\nparameters: {rate: 4, start: rate * 1 m}")
    session = Session("study", {})
    notes = {slider["name"]: slider["note"] for slider in session.outline()["sliders"]}
    assert notes["rate"] == "fast sets its own: 4" and notes["fast: rate"] == "only for fast"
    assert notes["start"] == "fast sets its own: rate * 1 m" and not notes["period"]
    shown = updated(session, edits={"rate": "1"})
    for expected in (np.exp(-1), 4 * np.exp(-4)):
        assert f"{expected:.5g}" in shown["tables"]
    assert shown["command"].splitlines() == [
        "hybridsim run study/truth.yaml --set rate=1",
        "hybridsim run study/fast.yaml",
    ]


def test_runs_that_one_condition_stops_are_reported_once():
    diagram(DECAY + "stop_when: x < 0.5 m  # half is gone", "study/truth.yaml")
    write("study/fast.yaml", "extends: truth.yaml\nparameters: {rate: 4}")
    write("study/same.yaml", "extends: truth.yaml")
    said = (
        "Stopped early, on `x < 0.5 m` (half is gone): `truth`, `same` at t = 0.35 s; "
        "`fast` at t = 0.18 s."
    )
    shown = updated(Session("study", {}))
    page = html.unescape(re.sub("</?code>", "`", shown["verdict"] + shown["tables"]))
    assert page.count("Stopped") == page.count(said) == 1 and "stop_when" not in page


def test_curves_come_before_the_doubt_about_their_step():
    stages = []
    Session(diagram(DECAY), {}).update({"edits": {"rate": "270"}}, stages.append, threading.Event())
    verdicts = [(s["judged"], "doubtful" in s["verdict"]) for s in stages if "verdict" in s]
    assert verdicts == [(False, False), (True, True)]
    kinds = [key for stage in stages for key in ("plots", "judged", "verdicts") if key in stage]
    assert kinds == ["plots", "judged", "judged", "verdicts"]


def test_an_analysis_can_be_cancelled():
    (live,) = Session(diagram(DECAY), {}).diagrams.values()
    cancelled = threading.Event()
    cancelled.set()
    with pytest.raises(CancelledError):
        live.stability({"duration": 1e6}, cancelled)


def test_a_log_that_would_fill_the_memory_is_refused(monkeypatch):
    monkeypatch.setattr("hybridsim.runner.pages.live.live_diagram._MOST_LOG_BYTES", 10**6)
    with pytest.raises(InputError, match="Check `step`"):
        updated(Session(diagram(DECAY), {}), edits={"step": "1 ns"})


def test_every_file_behind_a_study_is_followed():
    diagram(DECAY, "shared.yaml")
    write("study/truth.yaml", "extends: ../shared.yaml")
    session = Session("study", {})

    def followed():
        session.follow_files()
        return session.error or [*session.diagrams, session.outline()["sliders"][0]["value"]]

    edit("shared.yaml", "rate: 2", "rate: 5")
    assert followed() == ["truth", "5"]
    write("study/new.yaml", "extends: ../later.yaml")
    assert "no file `../later.yaml`" in followed()
    write("later.yaml", "extends: [")
    assert "later.yaml:" in followed()
    write("later.yaml", "extends: shared.yaml")
    assert followed() == ["truth", "new", "5"]
    version = session.version
    write("study/.new.yaml.swp", "an editor's own")
    followed()
    assert session.version == version


def test_the_server_answers_only_its_own_page_on_loopback():
    with view(diagram(DECAY)) as page:
        port = urlsplit(page.url).port
        assert re.fullmatch(rf"http://127.0.0.1:{port}/key-[0-9a-f]{{32}}/", page.url)
        assert [s.getsockname()[0] for s in _listening(page)] == ["127.0.0.1"]
        assert ask(page, "/")[0] == ask(page, "/", Host=f"localhost:{port}")[0] == 200
        assert ask(page, "/outline", Host=f"other.example:{port}")[0] == 403
        for origin in ("http://other.example", "null", f"http://127.0.0.1:{port + 1}"):
            assert ask(page, "/run", "POST", "{}", Origin=origin)[0] == 403
        for path in ("/diagram.yaml", "/../diagram.yaml", "/%2e%2e/page.py", "/report.jinja"):
            assert ask(page, path)[0] == 404
        for body in ('{"rate": "other.yaml"}', '{"extends": "1"}', '{"rate": [1]}', "[1]", "{"):
            assert list(json.loads(ask(page, "/run", "POST", body)[1])) == ["error"]


def _listening(page):
    ask(page, "/")
    return [s for server in page._server.servers for s in server.sockets]


def test_what_keeps_the_page_from_starting_is_bad_input(monkeypatch):
    assert cli("view", "missing.yaml").code == 2
    with socket.create_server(("127.0.0.1", 0)) as taken:
        refused = cli("view", diagram(DECAY), "--port", taken.getsockname()[1])
    assert refused.code == 2 and "cannot listen on port" in refused.err
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    assert "[view]" in cli("view", "diagram.yaml").err


@pytest.mark.skipif(os.name == "nt", reason="sends SIGINT")
def test_ctrl_c_ends_the_command_quietly():
    command = [*COMMAND, "view", diagram(DECAY)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            assert process.stdout.readline().startswith(b"Serving http://127.0.0.1:")
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130 and not process.stderr.read()
        finally:
            process.kill()
