"""Judges the step of one finished run, and says in words what is wrong and which step works."""

import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError
from itertools import count

import numpy as np

from ..compiler.program import Program
from ..diagram.slots import Array
from ..engine.accuracy import OPERATIONS, Finding, Trials, doubtful_unrepeated, suspects
from ..engine.differences import Difference
from ..engine.machine import Machine
from ..log.accuracy import Doubt, Judgement

_SEARCH_OPERATIONS = 4 * OPERATIONS  # for a step that works
_DIVERGING_OPERATIONS = OPERATIONS / 20  # after which a divergence that stays put ends the search
_MOST_PARTS = 1_000_000


def judge(machine: Machine, interrupted: threading.Event, converge: bool = False) -> Judgement:
    """With `converge` the run is repeated even if it is no suspect.

    If a run diverged whatever the step, that is added to the machine's reason.
    """
    program, state, repeats = machine.program, machine.memory.state, machine.repeats
    if machine.hosts or repeats is None:
        return Judgement.of(estimated_doubt(program, state, "it has host blocks"))
    if machine.status == "interrupted":
        return Judgement.of(estimated_doubt(program, state, "it was interrupted"))
    diverged, parameters = machine.status == "diverged", machine.parameters[None]
    if not (converge or diverged or suspects(repeats, state[None], parameters)[0]):
        return Judgement.of(None)
    try:
        trials = Trials(repeats, parameters, np.array([machine.run]), interrupted)
        *_, finding = trials.findings()
        doubt = explained(trials, finding) if finding.doubtful[0] else None
        if diverged and not doubt:
            machine.reason += f". {_about_divergence(program, finding)}"
        return Judgement.of(doubt, _halved(trials) if converge else None)
    except CancelledError:
        signal = program.estimate.worst(state)[0] if program.estimate.names else "t"
        text = "The step may not resolve this run, and the repeat that would tell was interrupted."
        return Judgement.of(Doubt(signal, None, None, text))


def _halved(trials: Trials) -> dict[str, float]:
    """The metrics at half the step. They have no value if that run is cut short."""
    repeated = trials.repeated(2)
    values = np.where(trials.faulty(repeated)[0], np.nan, repeated.metrics[0])
    return dict(zip(trials.repeats.program.metric_units, values.tolist(), strict=True))


def estimated_doubt(program: Program, state: Array, why: str) -> Doubt | None:
    """The doubt about a run that is not repeated, for the reason `why`."""
    if not doubtful_unrepeated(program, state[None])[0]:
        return None
    signal, error, time = program.estimate.worst(state)
    size = f"about {error:.0%} of" if error < 1 else "larger than"
    when = "" if time is None else f", most of all at t = {time:g} s"
    text = (
        f"The step of {program.diagram.step:g} s may not resolve this run: the estimated error of "
        f"`{signal}` is {size} its motion{when}. The run was not repeated, since {why}. "
        "Shorten `step` until this note goes away."
    )
    return Doubt(signal, time, None, text)


def explained(trials: Trials, finding: Finding, subject: str = "this run") -> Doubt:
    """The doubt about the one run of `trials`."""
    program, estimate = trials.repeats.program, trials.repeats.repeat.estimate
    step, whole = program.diagram.step, trials.repeated(1)
    signal, time, where = "t", None, ""
    if estimate.names and estimate.is_high(whole.states, strictly=True)[0]:
        signal, _, time = estimate.worst(whole.states[0])
        where = f"The solver's error is largest in `{signal}`, at t = {time:g} s."
    elif not trials.is_smooth(1)[0]:
        where = "A wave or a pulse in the diagram is too short for the step."
    parts, works = _search(trials)
    changes = [(kind, parts) for kind in trials.changes(parts)] if works else []
    changes += [(kind, finding.parts) for kind in finding.differences]
    sentences = [f"The step of {step:g} s does not resolve {subject}."]
    for found, cut_into in changes:
        if found.differs.any():
            column = int(found.differs[0].argmax())
            signal = found.names[column] or signal
            sentences.append(_change(found, column, step / cut_into))
            break
    sentences.append(where)
    shorter = float(f"{step / parts:.12g}")
    if works:
        sentences.append(f"A step of {shorter:g} s was tried and works: `--set step={shorter!r}`.")
    elif _diverges(trials, parts):
        end = trials.repeated(parts).ticks[0] * step
        sentences.append(
            f"At {shorter:g} s, the shortest step tried, it diverges at t = {end:g} s."
        )
    else:
        sentences.append(f"No step down to {shorter:g} s was found to work. {_cure(program)}")
    return Doubt(signal, time, shorter if works else None, " ".join(filter(None, sentences)))


def _change(found: Difference, column: int, shorter: float) -> str:
    name, coarse, fine = found.names[column], found.coarse[0, column], found.fine[0, column]
    there = f"at a step of {shorter:g} s"
    if found.quantity == "ending":
        ended = {"finished": "reaches its end", "diverged": "diverges", "aborted": "is aborted"}
        return f"It {ended[coarse]}, but {there} it {ended[fine]}."
    if found.quantity == "divergence":
        return f"It diverges by t = {coarse:g} s, but lasts until t = {fine:g} s {there}."
    if found.quantity == "requirement":
        met = ["not met", "met"]
        return f"`{name}` is {met[int(coarse)]}, but {met[int(fine)]} {there}."
    what = f"`{name}`" if found.quantity == "metric" else f"The {found.quantity} of `{name}`"
    coarse, fine = ("without a value" if np.isnan(v) else f"{v:.4g}" for v in (coarse, fine))
    return f"{what} is {coarse}, but {fine} {there}."


def _search(trials: Trials) -> tuple[int, bool]:
    """The fewest parts that resolve the run, or else the most that were tried."""
    tried, diverged_at, before = 2, list[float](), trials.operations
    for parts in _round_numbers():
        work = trials.operations + trials.work(parts)[0]
        if parts > _MOST_PARTS or (parts > 2 and work > _SEARCH_OPERATIONS):
            break
        repeated, tried = trials.repeated(parts), parts
        if not repeated.halts[0] or (_diverges(trials, parts) and not trials.is_smooth(parts)[0]):
            diverged_at.append(repeated.ticks[0])
            stays_put = diverged_at[-3:] == diverged_at[-1:] * 3
            if stays_put and trials.operations - before > _DIVERGING_OPERATIONS:
                break
            continue
        if trials.is_smooth(parts)[0] or not any(f.doubtful[0] for f in trials.findings(parts)):
            return parts, True
    return tried, False


def _diverges(trials: Trials, parts: int) -> bool:
    halt = trials.repeated(parts).halts[0]
    return bool(halt) and trials.repeats.program.halts[halt - 1].is_divergence


def _round_numbers() -> Iterator[int]:
    """2, 5, 10, 20 and so on, which leave a step that is easy to write."""
    return (digit * 10**power for power in count() for digit in (2, 5, 10))


def _cure(program: Program) -> str:
    cure = "Try a shorter one, or soften the fastest part of the diagram."
    if program.diagram.solver != "rosenbrock":
        cure += " If that part is well damped, try `solver: rosenbrock`."
    return cure


def _about_divergence(program: Program, finding: Finding) -> str:
    shorter = f"a step of {program.diagram.step / finding.parts:g} s"
    if finding.smooth[0]:
        return f"The same happens at {shorter}, which points to the diagram and not to the step"
    return f"The same happens at {shorter}, the shortest that was tried"
