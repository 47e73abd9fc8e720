"""Bode and Nyquist plots, and the paper's figures."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...analysis.linear.results import Complex
from ...analysis.method.paper import PaperResults
from ...analysis.results import Margins, Response
from ...diagram.slots import Array
from ..figures import TIME, Axis, Figure, Guide, Panel, Series
from ..style import GREY, INK, REFERENCE, VERMILION
from ..thinning import thinned
from ..wording import number
from .signals import element_series

_FREQUENCY = Axis("frequency", "rad/s", log=True)
_MOST_CURVES = 12
_SHARES_OF_LIMIT = (0.1, 0.2, 0.4, 0.8)  # with a limit of 5, these are the paper's 0.5, 1, 2 and 4
_NYQUIST_REACH = 3.0
_POINTS = 2000


def _bode(
    title: str, frequencies: Array, curves: Mapping[str, Complex], marks: Sequence[Guide] = ()
) -> Figure:
    gains, phases = [], []
    for index, (label, values) in enumerate(curves.items()):
        known = np.isfinite(values) & (values != 0) & (frequencies > 0)
        at, values = frequencies[known], values[known]
        gains.append(element_series(label, at, 20 * np.log10(np.abs(values)), index))
        phase = np.unwrap(np.angle(values, deg=True), period=360)
        phase -= 360 * (phase[:1] > 45)  # integrators lag: three of them start at −270°
        phases.append(element_series(label, at, phase, index))
    panels = [
        Panel(Axis("gain", "dB"), gains, [*marks], 0.7),
        Panel(Axis("phase", "deg"), phases, [*marks], 0.55),
    ]
    return Figure(title, _FREQUENCY, panels, "frequency")


def _nyquist(title: str, curves: Mapping[str, Complex]) -> Figure:
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 121))
    series = [Series("unit circle", circle.real, circle.imag, GREY, dash="dot", weight=1)]
    for index, (label, values) in enumerate(curves.items()):
        series.append(element_series(label or "L", values.real, values.imag, index))
    series.append(Series("−1", np.array([-1.0]), np.zeros(1), INK, "points", marker="x"))
    up = Axis("imaginary part of L", limits=(-0.7 * _NYQUIST_REACH, 0.7 * _NYQUIST_REACH))
    across = Axis("real part of L", limits=(-1.3 * _NYQUIST_REACH, 0.7 * _NYQUIST_REACH))
    note = "Positive frequencies, near the critical point."
    return Figure(title, across, [Panel(up, series, height=1.3)], note=note, equal_scales=True)


def margin_figures(margins: Margins) -> list[Figure]:
    crossings = (
        Guide("x", margins.phase_frequency, "phase margin", INK),
        Guide("x", margins.gain_frequency, "gain margin", VERMILION, "dash"),
    )
    marks = [crossing for crossing in crossings if 0 < crossing.value < np.inf]
    curves = {"": margins.loop}
    return [
        _bode(f"Bode plot of the loop at {margins.signal}", margins.frequencies, curves, marks),
        _nyquist(f"Nyquist plot of the loop at {margins.signal}", curves),
    ]


def response_figure(response: Response) -> Figure:
    """Draws a Bode plot. Of many elements it shows those with the highest peaks."""
    values = response.values
    peaks = {pair: np.abs(values[:, *pair]).max() for pair in np.ndindex(*values.shape[1:])}
    shown = sorted(sorted(peaks, key=lambda pair: -peaks[pair])[:_MOST_CURVES])
    curves = {f"[{i}] → [{o}]" if len(peaks) > 1 else "": values[:, o, i] for o, i in shown}
    bode = _bode(f"From {response.input} to {response.output}", response.frequencies, curves)
    if len(shown) == len(peaks):
        return bode
    return replace(bode, note=f"The {len(shown)} of {len(peaks)} elements with the highest peaks.")


def paper_figures(paper: PaperResults) -> list[Figure]:
    plots = [_ratio_along_run(paper)] if len(paper.time) else []
    if not 0 < paper.routh_limit < np.inf:
        return plots  # an ideal actuator passes every force, and the plain law has no loop
    peak = paper.peak_frequency if 0 < paper.peak_frequency < np.inf else 10.0
    frequencies = peak * np.geomspace(1 / 30, 30, 1201)
    own = list(dict.fromkeys(paper.inertia_ratio[[0, -1]]))
    loops = paper.loop_gain(frequencies, own)
    curves = {f"Q = {number(q, 3)}": loop for q, loop in zip(own, loops.T, strict=True)}
    return [
        *plots,
        _transmissivity(paper, frequencies[200:-200], own[-1]),
        _bode("Bode plot of the paper's L", frequencies, curves),
        _nyquist("Nyquist plot of the paper's L", curves),
    ]


def _ratio_along_run(paper: PaperResults) -> Figure:
    time, ratios = paper.time, paper.inertia_ratio_along_run
    count = ratios.shape[1]
    series = [
        element_series(f"λ{index + 1}" if count > 1 else "Q", *curve, index)
        for index, curve in enumerate(thinned(time, ratios, len(time), _POINTS))
    ]
    if count > 1:
        largest = thinned(time, paper.singular_value_along_run, len(time), _POINTS)[0]
        series.append(Series("σmax", *largest, GREY, dash="dot"))
    guides = []
    if 0 < paper.routh_limit < np.inf:
        guides.append(Guide("y", paper.routh_limit, "paper's limit", INK, "dash"))
    shown = np.concatenate([*(s.y for s in series), [guide.value for guide in guides]])
    shown = shown[shown > 0]
    limits = (shown.min() / 2, shown.max() * 2) if shown.size else None
    axis = Axis("inertia ratio Q", log=True, limits=limits)
    return Figure("Q along the run", TIME, [Panel(axis, series, guides, 1.3)])


def _transmissivity(paper: PaperResults, frequencies: Array, own: float) -> Figure:
    ratios = [float(f"{share * paper.routh_limit:.2g}") for share in _SHARES_OF_LIMIT]
    *gains, own_gain = np.abs(paper.transmissivity(frequencies, [*ratios, own])).T
    series = [
        element_series(f"Q = {number(ratio, 3)}", frequencies, gain, index)
        for index, (ratio, gain) in enumerate(zip(ratios, gains, strict=True))
    ]
    if own < paper.routh_limit:  # beyond it the loop is unstable, and has no frequency response
        label = f"this rig, Q = {number(own, 3)}"
        series.insert(0, Series(label, frequencies, own_gain, REFERENCE, weight=4.5))
    panel = Panel(Axis("|T(jω)|", log=True), series, [Guide("y", 1)], 1.3)
    note = "The force at a locked tip, over the force that the target would apply."
    return Figure("Force transmissivity", _FREQUENCY, [panel], "frequency", note)
