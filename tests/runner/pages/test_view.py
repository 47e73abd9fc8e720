import http.client
import json
import os
import shlex
import signal
import socket
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest
from browser import assert_every_plot_is_drawn, curves, opened
from helpers import COMMAND, cli, diagram, write

from hybridsim.runner import InputError, view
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


def edit(name, old, new):
    """As many editors save: another file is renamed over this one."""
    Path("saving").write_text(Path(name).read_text().replace(old, new))
    os.replace("saving", name)


def ask(page, path, method="GET", body=None, **headers):
    connection = http.client.HTTPConnection("127.0.0.1", urlsplit(page.url).port, timeout=60)
    try:
        connection.request(method, path, body, {"Content-Type": "application/json", **headers})
        response = connection.getresponse()
        return response.status, response.read().decode()
    finally:
        connection.close()


def test_the_page_follows_sliders_and_edits(browser):
    def last_values():
        return [(curve["opacity"] < 1, curve["y"][-1]) for curve in curves(page)["x"]]

    def wait_for(words):
        page.locator("body", has_text=words).wait_for()
        page.wait_for_selector("#stability:not(.stale) .verdict")

    with view(diagram(DECAY)) as live, opened(browser, live.url) as page:
        wait_for("decays at 2 1/s")
        assert_every_plot_is_drawn(page)
        assert page.locator("#drawings svg text", has_text="integrator").count() == 1
        names = page.locator(".slider label").all_inner_texts()
        assert names == ["rate", "start", "weights[0]", "weights[1]", "period"]

        page.get_by_role("slider", name="rate").fill("0")
        wait_for("decays at 0.2 1/s")
        assert page.inner_text("#command") == "hybridsim run diagram.yaml --set rate=0.2"
        faint, new = last_values()
        assert faint == (True, pytest.approx(np.exp(-2))) and new == (
            False,
            pytest.approx(np.exp(-0.2)),
        )

        page.get_by_role("textbox", name="rate").fill("-1")
        page.keyboard.press("Enter")
        wait_for("unstable")

        edit(
            "diagram.yaml",
            "title: Decay\nparameters: {rate: 2, start: 1 m",
            "title: <b>Saved</b>\nparameters: {rate: 2, start: 3 m",
        )
        wait_for("<b>Saved</b>")
        good = last_values()
        assert good[-1][1] == pytest.approx(3 * np.e)

        edit("diagram.yaml", "-rate * x", "-raet * x")
        error = page.locator("#error:visible")
        assert "diagram.yaml:4:" in error.inner_text() and "-raet * x" in error.inner_text()
        assert last_values() == good

        edit("diagram.yaml", "-raet * x", "-2 * rate * x")
        wait_for("grows at 2 1/s")
        assert error.count() == 0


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
        assert page.url == f"http://127.0.0.1:{port}/"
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
