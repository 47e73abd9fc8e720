"""What a reader does with a report's plots, and what they must tell."""

import numpy as np
import pytest
from browser import curves, opened
from helpers import diagram, simulate, write

from hybridsim.runner import batch, compare, report
from hybridsim.runner.pages.content import Report, Section
from hybridsim.runner.pages.figures import Axis, Figure, Panel, Shading
from hybridsim.runner.pages.render.html import report_html
from hybridsim.runner.pages.reports import report_of

VECTORS = """
log:
  position: {signal: "[t, 2 * t, 1000 * t^8]", unit: m}
  load: {signal: "t * [1, 2, 3, 4, 5, 6]", unit: "N, N·m"}
  turn: {signal: "rotation_vector(concat(zeros(3), rpy(t, 0, 0)))", unit: rad}
  joints: {signal: "[t, t, t]", unit: rad}
"""


def items_of(result, title):
    return next(s.items for s in report_of(result).page_sections() if s.title == title)


def test_axes_have_a_name_and_a_colour_and_three_joints_are_not_axes():
    figures = {figure.title: figure for figure in items_of(simulate(VECTORS), "Signals")}
    looks = {
        title: [(s.label, s.colour) for panel in figure.panels for s in panel.series]
        for title, figure in figures.items()
    }
    assert [label for label, _ in looks["position"]] == ["x", "y", "z"]
    assert len({colour for _, colour in looks["position"]}) == 3
    assert looks["turn"] == looks["position"] and looks["load"] == 2 * looks["position"]
    assert [label for label, _ in looks["joints"]] == ["[0]", "[1]", "[2]"]


def test_a_short_log_keeps_every_sample_however_many_curves_it_has():
    write("truth.yaml", "step: 1 ms\nduration: 3 s\nlog: {a: t * ones(20), b: t * ones(20)}")
    write("other.yaml", "extends: truth.yaml")
    figures = [x for x in items_of(compare("truth.yaml", "other.yaml"), "Signals") if x != str(x)]
    assert [figure.title for figure in figures[:3]] == ["a[0:7]", "a[7:14]", "a[14:20]"]
    assert {len(s.x) for f in figures for panel in f.panels for s in panel.series} == {3001}


def test_a_zoom_rescales_y_to_the_curves_that_show(browser):
    def wait_for_top(plot, low, high):
        top = f"document.querySelectorAll('.plot')[{plot}].layout.yaxis.range[1]"
        page.wait_for_function(f"() => {low} < {top} && {top} < {high}")

    with opened(browser, report(simulate(VECTORS), out="a.html")) as page:
        area = page.locator(".nsewdrag").first
        area.scroll_into_view_if_needed()
        box = area.bounding_box()
        middle = box["y"] + box["height"] / 2
        page.mouse.move(box["x"] + 0.25 * box["width"], middle)
        page.mouse.down()
        page.mouse.move(box["x"] + 0.5 * box["width"], middle, steps=3)
        page.mouse.up()
        wait_for_top(0, 3.6, 4.6)  # 1000 t⁸ is 3.9 at 0.5 s
        wait_for_top(1, 1.5, 1.65)
        page.locator(".legendtoggle").nth(2).click()
        wait_for_top(0, 1, 1.1)
        page.mouse.dblclick(box["x"] + 20, middle)
        wait_for_top(0, 2, 2.3)
        wait_for_top(1, 3, 3.4)
        assert curves(page)["position"][1]["x"] == pytest.approx(curves(page)["load"][0]["y"])


def test_a_map_names_the_values_under_the_pointer(browser):
    x, y = np.array([1.0, 2, 3]), np.array([10.0, 20, 30])
    shading = Shading(x, y, np.outer(y, x), Axis("growth", "1/s", limits=(-90, 90)))
    figure = Figure("Map", Axis("%{y}<b>", "kg"), [Panel(Axis("gain"), [], shading=shading)])
    path = write("a.html", report_html(Report("", "", None, [Section("Map", [figure])])))
    with opened(browser, path) as page:
        page.locator(".nsewdrag").hover()
        page.locator(".hovertext").wait_for()
        lines = page.locator(".hovertext .line").all_text_contents()
        assert lines == ["%{y}<b> = 2 kg", "gain = 20", "growth = 40 1/s"]
        assert page.locator(".xgrid").count() > 2
        assert page.evaluate("document.querySelector('.plot').data[0].opacity") < 1


def test_worst_runs_have_units_and_values_and_a_histogram_counts_each_diagram_apart():
    diagram("""
    parameters: {push: 1 N}
    log: {force: {signal: push * t, unit: N}}
    metrics: {peak: max(force), when: first_time(force > 1.5 N)}
    requirements: {gentle: peak < 1.5 N}
    """)
    write("other.yaml", "extends: diagram.yaml")
    campaign = "diagram: [diagram.yaml, other.yaml]\nruns: 20\nvary: {push: {uniform: [1 N, 2 N]}}"
    result = batch(write("c.yaml", campaign), out="b.h5", jobs=1)
    push = result.parameters["push"]
    runs, values = items_of(result, "Worst runs")
    most = push.max()
    assert runs.rows[0][1] == f"misses gentle by {most - 1.5:.4g} N: peak = {most:.4g} N"
    assert (values.header[1], values.rows) == (
        f"run {push.argmax()}",
        [["push (N)", f"{most:.4g}"]],
    )
    note = items_of(result, "Histograms")[-1].note
    gentle = (push <= 1.5).sum()
    assert f"{gentle} of 20 runs of `diagram`, {gentle} of 20 runs of `other`." in note
