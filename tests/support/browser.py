"""Headless Chromium for the tests of pages."""

from contextlib import contextmanager
from pathlib import Path

from helpers import needs

# Without these, Chromium makes connections of its own.
_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PATIENCE = 90_000  # ms, for a machine under load


def launch(playwright):
    return playwright.chromium.launch(executable_path=needs("chromium"), args=_FLAGS)


@contextmanager
def opened(browser, address, width=1280):
    """A page that has drawn its plots. It must log no error, and ask only its own address."""
    own = address if "://" in str(address) else Path(address).absolute().as_uri()
    faults = []

    def note_request(request):
        if not request.url.startswith((own, "data:", "blob:")):
            faults.append(f"asked for {request.url}")

    with browser.new_page(viewport={"width": width, "height": 800}) as page:
        page.set_default_timeout(PATIENCE)
        page.on("console", lambda m: m.type in ("error", "warning") and faults.append(m.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", note_request)
        page.goto(own)
        page.wait_for_selector("body[data-drawn]")
        yield page
    assert faults == []


def curves(page):
    """By figure, the traces as plotly decoded them."""
    return page.evaluate(
        """() => Object.fromEntries([...document.querySelectorAll(".plot")].map((plot) => [
          plot.parentNode.querySelector("figcaption").textContent,
          plot._fullData.map((t) => (
            {name: t.name, opacity: t.opacity, x: [...t.x], y: [...t.y], axis: t.yaxis})),
        ]))"""
    )


def assert_every_plot_is_drawn(page):
    """Each has ink in it and a title on every axis, and the page is no wider than the window."""
    plots = page.evaluate(
        """() => [...document.querySelectorAll(".plot")].map((plot) => ({
          marks: plot.querySelectorAll(".cartesianlayer .trace path[d]").length,
          untitled: Object.entries(plot.layout).filter(
            ([key, axis]) => /^[xy]axis/.test(key) && !axis.title.text).length,
        }))"""
    )
    assert plots and all(plot["marks"] and not plot["untitled"] for plot in plots)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
