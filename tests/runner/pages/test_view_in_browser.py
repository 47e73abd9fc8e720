"""Each interaction with the live page. One server serves them all, and follows the file."""

from pathlib import Path
from urllib.parse import urljoin

import numpy as np
import pytest
from browser import PATIENCE, assert_every_plot_is_drawn, curves, opened
from live_page import edit
from playwright.sync_api import expect

from hybridsim.runner import view

DECAY = """\
title: Decay
step: 10 ms
duration: 1 s
log_period: 10 ms
parameters:
  rate: 2      # in 1/s
  start: 1 m
  tilt: 35 deg
  period: 20 ms
  half_tilt: tilt / 2
blocks:
  x: {type: integrator, input: -rate * x, initial: start}
  lifted: {type: expression, value: x * sin(tilt), period: period}
  area: {type: integrator, input: lifted, initial: 5}
log: {x: {signal: x, unit: m}}
"""
expect.set_options(timeout=PATIENCE)


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("live") / "decay.yaml"
    path.write_text(DECAY)
    return path


@pytest.fixture(scope="module")
def server(file):
    with view(file) as live:
        yield live


@pytest.fixture(scope="module")
def shared_page(browser, server):
    with opened(browser, server.url) as page:
        page.context.grant_permissions(["clipboard-read", "clipboard-write"])
        yield page


@pytest.fixture
def page(shared_page, file):
    """With the file and the page as they were at first."""
    yield shared_page
    shared_page.evaluate("byId('difference').close(); showBlock(null); byId('reset').onclick()")
    rewrite(shared_page, file, file.read_text(), DECAY)


def settle(page):
    page.wait_for_selector("body[data-drawn]")


def rewrite(page, file, old, new):
    """Save the file from outside, and wait until the page has followed."""
    if old != new:
        seen = page.evaluate("version")
        edit(file, old, new)
        while page.evaluate("version") == seen:
            page.wait_for_timeout(20)
    settle(page)


def box(page, name):
    return page.get_by_role("textbox", name=name, exact=True)


def enter(page, name, text):
    box(page, name).fill(text)
    page.keyboard.press("Enter")


def ends(page, title="x"):
    """The last value of each curve, the faint ones first."""
    settle(page)
    return [curve["y"][-1] for curve in curves(page)[title]]


def click_wire(page, words):
    """With the pointer, on the drawn line."""
    wire = page.get_by_role("button", name=words, exact=True).last
    page.mouse.click(*wire.evaluate(
        """(line) => {
          const point = line.getPointAtLength(line.getTotalLength() - 12);
          const { x, y } = point.matrixTransform(line.getScreenCTM());
          return [x, y];
        }"""
    ))  # fmt: skip


def test_a_slider_reruns_and_leaves_one_faint_curve_that_holds_no_axis(page):
    assert_every_plot_is_drawn(page)
    page.get_by_role("slider", name="rate").fill("0")
    assert ends(page) == pytest.approx(np.exp([-2, -0.2]))
    assert page.inner_text("#command").endswith("decay.yaml --set rate=0.2")
    for rate in (-8, 1):
        enter(page, "rate", str(rate))
        settle(page)
    assert ends(page) == pytest.approx(np.exp([8, -1]), rel=1e-4)
    assert [curve["opacity"] < 1 for curve in curves(page)["x"]] == [True, False]
    low, high = page.evaluate("document.querySelector('.plot')._fullLayout.yaxis.range")
    assert 0.3 < low < np.exp(-1) and 1 < high < 1.1
    page.click("#reset")
    assert ends(page) == pytest.approx([np.exp(-2)])


def test_a_card_has_the_verdict_its_operating_point_and_its_warnings(page, file):
    card = page.locator("#stability .card")
    expect(card).to_contain_text("Operating point: the equilibrium nearest the end of the run")
    rewrite(page, file, "-rate * x", "-rate * x + sin(t)")
    expect(card).to_contain_text("Inputs that vary in time are held")


def test_a_click_on_a_wire_plots_a_signal_that_is_not_logged(page):
    click_wire(page, "Plot lifted")
    assert ends(page, "lifted") == pytest.approx([np.exp(-2) * np.sin(np.radians(35))])
    enter(page, "tilt", "30")
    assert ends(page, "lifted")[-1] == pytest.approx(np.exp(-2) / 2)
    click_wire(page, "Plot lifted")
    assert list(curves(page)) == ["x"]


def test_a_click_on_a_block_shows_it_and_its_values_can_be_edited(page, file):
    page.get_by_role("button", name="Block area").click()
    panel = page.locator("#block")
    expect(panel).to_contain_text(f"{file}:14")
    expect(panel).to_contain_text("y' = input")
    panel.get_by_role("button", name="Plot").click()
    (before,) = ends(page, "area")
    enter(page, "initial", "7")
    assert ends(page, "area") == pytest.approx([before, before + 2])
    page.locator("figure").get_by_role("button", name="Remove").click()

    page.get_by_role("button", name="Block x").click()
    enter(page, "start", "50 cm")
    assert ends(page)[-1] == pytest.approx(np.exp(-2) / 2)
    enter(page, "start", "2 kg")
    expect(page.locator("#error")).to_contain_text("`start` is in m, not in kg")
    page.click("#back")
    expect(box(page, "area.initial")).to_have_value("7")
    expect(box(page, "start")).to_have_value("2 kg")


def test_save_shows_the_difference_and_then_writes_it(page, file):
    enter(page, "tilt", "40")
    box(page, "rate").fill("3")
    page.click("#save")
    expect(page.locator("dialog ins")).to_have_text(["  rate: 3      # in 1/s", "  tilt: 40 deg"])
    page.get_by_role("button", name="Cancel").click()
    assert file.read_text() == DECAY

    page.click("#save")
    expect(page.locator("#write")).to_be_visible()
    rewrite(page, file, "title: Decay", "title: Other")
    page.click("#write")
    expect(page.locator("dialog")).to_contain_text("changed meanwhile")
    page.get_by_role("button", name="Close").click()

    page.click("#save")
    page.click("#write")
    expect(page.locator("#reset")).to_be_disabled()
    expected = DECAY.replace("rate: 2", "rate: 3").replace("35", "40").replace("Decay", "Other")
    assert file.read_text() == expected
    assert ends(page)[-1] == pytest.approx(np.exp(-3))


def test_without_the_secret_a_narrow_page_works_and_cannot_save(browser, server, file):
    with opened(browser, urljoin(server.url, "/"), width=390) as page:
        enter(page, "rate", "1")
        assert ends(page)[-1] == pytest.approx(np.exp(-1))
        assert_every_plot_is_drawn(page)
        page.click("#save")
        expect(page.locator("dialog")).to_contain_text("lacks the secret")
        expect(page.locator("#write")).to_be_hidden()


@pytest.mark.parametrize("mended_in", ["the page", "the file"])
def test_a_newer_edit_cancels_a_run_that_would_take_hours(page, file, mended_in):
    if mended_in == "the page":
        enter(page, "step", "0.01 ns")
    else:
        edit(file, "step: 10 ms", "step: 0.01 ns")
    expect(page.locator("#progress")).to_contain_text(" of 100,000,000,000")
    if mended_in == "the page":
        page.click("#stop")
        page.get_by_role("button", name="Run again").click()
        expect(page.locator("#progress")).to_contain_text(" of 100,000,000,000")
        enter(page, "step", "")
    else:
        rewrite(page, file, "0.01 ns", "10 ms")
    assert ends(page)[-1] == pytest.approx(np.exp(-2))
    expect(page.locator("#progress")).to_be_hidden()


def test_copy_takes_a_value_that_is_still_being_typed(page):
    box(page, "tilt").fill("12")
    page.click("#copy")
    expect(page.locator("#copy")).to_have_text("Copied")
    assert page.evaluate("navigator.clipboard.readText()").endswith('--set "tilt=12 deg"')


def test_a_save_from_outside_leaves_the_focus_the_typing_and_the_sliders(page, file):
    enter(page, "period", "40")
    box(page, "rate").fill("1")
    rewrite(page, file, "step: 10 ms\n", "step: 5 ms\n")
    rewrite(page, file, "parameters:\n  rate: 2 ", "parameters:\n  new: 1\n  rate: 4 ")
    expect(box(page, "rate")).to_be_focused()
    assert page.inner_text("#command").endswith('decay.yaml --set "period=40 ms"')
    assert ends(page)[-1] == pytest.approx(np.exp(-4))
    page.keyboard.type(".5\n")
    assert ends(page)[-1] == pytest.approx(np.exp(-1.5))


def test_angles_show_as_they_are_written(page):
    expect(box(page, "tilt")).to_have_value("35")
    expect(page.locator(".slider", has_text="tilt").locator(".unit")).to_have_text("deg")
    assert page.inner_text("#fixed tbody").split() == ["half_tilt", "17.5", "deg"]


def test_a_broken_file_shows_its_error_and_keeps_the_plots(page, file):
    rewrite(page, file, "title: Decay", "title: <b>Saved</b>")
    assert page.inner_text("#title") == "<b>Saved</b>"
    good = ends(page)
    rewrite(page, file, "-rate * x", "-raet * x")
    error = page.locator("#error:visible")
    assert "decay.yaml:12:" in error.inner_text() and "-raet * x" in error.inner_text()
    assert ends(page) == good
    rewrite(page, file, "-raet * x", "rate * x")
    expect(page.locator("#stability")).to_contain_text("grows at 2 1/s")
    assert error.count() == 0


def test_a_study_has_a_drawing_for_each_scheme_and_names_an_override(browser):
    Path("study").mkdir()
    Path("study/truth.yaml").write_text(DECAY)
    Path("study/fast.yaml").write_text("extends: truth.yaml\nparameters: {rate: 4}")
    with view("study") as live, opened(browser, live.url) as page:
        notes = page.locator("#sliders .override").all_inner_texts()
        assert notes[:2] == ["fast sets its own: 4", "only for fast"]
        page.get_by_role("tab", name="truth").click()
        click_wire(page, "Plot x")
        assert ends(page, "truth: x") == pytest.approx([np.exp(-2)])
