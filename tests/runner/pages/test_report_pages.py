"""Each kind of report in a browser. `opened` fails on a console error or a network request."""

from dataclasses import replace

import numpy as np
import pytest
from browser import assert_every_plot_is_drawn, curves, opened
from helpers import diagram, simulate, write

from hybridsim.runner import analyze, batch, compare, report

SPRING = """
parameters: {gain: 1}
log:
  position: {signal: gain * sin(t), unit: m}
  force: {signal: gain * cos(t), unit: N}
metrics: {peak: max(force)}
requirements: {gentle: peak < 1.5 N}
"""


def test_a_run_has_its_verdict_first_and_plots_that_zoom_together(browser):
    with opened(browser, report(simulate(SPRING, set={"gain": 2}), out="a.html")) as page:
        assert_every_plot_is_drawn(page)
        assert page.inner_text("header .verdict").split() == ["failed", "Not", "met:", "gentle."]
        assert page.locator(".ytitle").all_text_contents() == ["position (m)", "force (N)"]
        assert "--set gain=2" in page.inner_text("main")
        (force,) = curves(page)["force"]
        assert force["y"] == pytest.approx(2 * np.cos(force["x"]))

        area = page.locator(".nsewdrag").first
        area.scroll_into_view_if_needed()
        box = area.bounding_box()
        middle = box["y"] + box["height"] / 2
        page.mouse.move(box["x"] + 0.25 * box["width"], middle)
        page.mouse.down()
        page.mouse.move(box["x"] + 0.5 * box["width"], middle, steps=3)
        page.mouse.up()
        other = page.locator(".plot").last
        page.locator(".plot:last-of-type .xtick", has_text="0.35").last.wait_for()
        assert other.evaluate("p => p.layout.xaxis.range") == pytest.approx([0.25, 0.5], abs=0.01)


def test_a_comparison_has_errors_below_and_keeps_markup_as_text(browser):
    markup = "</script><a href=x>&lt;%{y}</a><img src=x onerror=alert(1)>"
    diagram(SPRING.replace("unit: N}", f"unit: '{markup}'}}").replace(" N}", "}"), "truth.yaml")
    write("other.yaml", f"extends: truth.yaml\ntitle: '{markup}'\nparameters: {{gain: 1.25}}")
    comparison = compare("truth.yaml", "other.yaml")
    (case,) = comparison.cases
    renamed = {"runs": {"truth": case.runs["truth"], markup: case.runs["other"]}}
    comparison = replace(comparison, title=markup, cases=[replace(case, **renamed)])
    with opened(browser, report(comparison, out="a.html"), width=380) as page:
        assert_every_plot_is_drawn(page)
        assert page.title() == page.inner_text("h1") == markup
        assert page.locator(".legendtext").all_text_contents()[:2] == ["truth", markup]
        assert page.locator(".ytitle").all_text_contents()[1] == f"force ({markup})"
        assert page.locator("main img, main a").count() == 0
        truth, _, error = curves(page)["position"]
        assert (truth["axis"], error["axis"]) == ("y", "y2")
        assert error["y"] == pytest.approx(0.25 * np.sin(error["x"]))


def test_an_analysis_shows_the_papers_figures(browser):
    grid = [("inertia_ratio", 2, 9), ("omega_a", 15, 40)]
    analysis = analyze("contact_stability", set={"duration": 1}, map=grid, points=8, margins="wall")
    with opened(browser, report(analysis, out="a.html")) as page:
        assert_every_plot_is_drawn(page)
        figures = curves(page)
    assert {"Poles", "Q along the run", "Bode plot of the loop at wall"} <= set(figures)
    assert "Nyquist plot of the paper's L" in figures

    peaks = {curve["name"]: max(curve["y"]) for curve in figures["Force transmissivity"]}
    published = {"Q = 0.5": 1.3093, "Q = 1": 1.6475, "Q = 2": 2.6112, "Q = 4": 10.097}
    assert {name: peaks[name] for name in published} == pytest.approx(published, rel=2e-3)
    limits = [c for c in figures["Stability map"] if c["name"] in ("true limit", "paper's limit")]
    assert len(limits) == 2
    for limit in limits:
        ratio, omega_a = np.array([limit["x"][:-1], limit["y"][:-1]], float)
        assert ratio == pytest.approx(2 * omega_a / 10, rel=0.02)


def test_a_batch_shows_what_passed_where(browser):
    diagram(SPRING)
    campaign = "diagram: diagram.yaml\nruns: 60\nvary: {gain: {uniform: [1, 2]}}\n"
    result = batch(write("c.yaml", campaign + "keep: {envelopes: [force]}"), out="b.h5", jobs=1)
    gains = result.parameters["gain"]
    with opened(browser, report("b.h5")) as page:
        assert_every_plot_is_drawn(page)
        figures, text = curves(page), page.inner_text("body")
    assert f"{(gains < 1.5).sum()} of 60 random draws passed" in text
    assert f"hybridsim replay b.h5 {gains.argmax()}" in text
    passed, failed, rate = figures["Against gain"]
    assert max(passed["x"]) < 1.5 <= min(failed["x"]) and len(passed["x"] + failed["x"]) == 60
    assert (rate["y"][0], rate["y"][-1]) == (100, 0)
    assert sum(figures["peak"][0]["y"]) == 2 * 60  # each bar has two corners
    assert max(figures["force"][0]["y"]) == pytest.approx(gains.max())
