"""The signals that the blocks of a six-axis run declare for playback, at its frames."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import casadi as ca
import numpy as np

from hybridsim.blocks.host import HostBlock
from hybridsim.blocks.mechanics.model import Model
from hybridsim.blocks.symbolic import dense

from ....diagram.errors import InputError
from ....diagram.evaluate import Evaluator
from ....diagram.load import Diagram, Logged
from ....diagram.nodes import Node
from ....diagram.roles import (
    has_output,
    member_of,
    moved_model,
    output_of,
    playing,
    plays,
    wire_into,
)
from ....diagram.scope import BlockUse, Wire
from ....diagram.slots import Array
from ....diagram.syntax import parse
from ....log.result import RunResult
from ....running.recorder import prepare, record
from ...figures import SliderMark
from ...thinning import CHUNK_VALUES, samples_of

FIRST_CONTACT, CAPTURE = "first contact", "capture"
_FRAMES = 400
_MOST_STEPS_AGAIN = 1_000_000
_PUSH = ("", "force")

Key = tuple[str, str]  # a block's path, and a member of its role


@dataclass(frozen=True)
class Mover:
    use: BlockUse
    model: Model
    physical: bool


@dataclass(frozen=True)
class Motion:
    """The frames of a playback, among them those of the largest force and of the `marks`.

    `lacking` names the signals that would show more, and could not be had.
    """

    time: Array
    force: Array
    signals: dict[Key, Array]
    marks: list[SliderMark]
    lacking: list[str]

    def only(self, frames: np.ndarray) -> "Motion":
        """Leaves out the frames that are false."""
        time = self.time[frames]
        marks = [
            replace(mark, frame=int(frames[: mark.frame].sum()))
            for mark in self.marks
            if frames[mark.frame]
        ]
        signals = {key: values[frames] for key, values in self.signals.items()}
        return Motion(time, self.force[frames], signals, marks, self.lacking)


def movers_of(diagram: Diagram) -> list[Mover]:
    """The blocks that move a six-axis model, the physical ones first."""
    movers = [
        Mover(use, model, plays(use, "rig"))
        for use in diagram.blocks.values()
        if (model := moved_model(use)) and model.space.pose_size == 7
    ]
    return sorted(movers, key=lambda mover: not mover.physical)


def motion_of(run: RunResult, diagram: Diagram, movers: list[Mover]) -> Motion:
    """From the log, or from a second run where the log lacks something."""
    needed = {(mover.use.path, "q"): _output(diagram, mover.use, "q") for mover in movers}
    if pushed := next(filter(None, (wire_into(mover.use, "force") for mover in movers)), None):
        needed[_PUSH] = pushed
    wires = needed | dict(_contact_wires(diagram))
    constants = {key: x for key, wire in wires.items() if (x := _constant(diagram, wire)).size}
    wires = {key: wire for key, wire in wires.items() if key in needed or key not in constants}
    events = {
        key: FIRST_CONTACT if key[1] == "force" else CAPTURE
        for key in wires
        if key != _PUSH and key[1] in ("force", "captured")
    }
    logged = {entry.wire.signal(): name for name, entry in diagram.log.items()} | {None: ""}
    names = {key: logged.get(wire.signal(), "") for key, wire in wires.items()}
    names = {key: name for key, name in names.items() if name in run.signals}
    if len(names) < len(wires) and (again := _run_again(run, diagram, wires, events)):
        run, names = again, _log_names(wires)
    if not needed.keys() <= names.keys():
        wanted = ["the force on the tip" if k == _PUSH else _named(w) for k, w in needed.items()]
        raise InputError(f"it needs these under `log:`: {', '.join(wanted)}")
    motion = _at_frames(run, names, {key: events[key] for key in events if key in names})
    for key, value in constants.items():
        motion.signals.setdefault(key, np.tile(value, (len(motion.time), 1)))
    lacking = []
    for key, wire in wires.items():
        if key not in names and not _take_from_model(motion, key, wire, diagram, movers):
            lacking.append(_named(wire) if wire.signal() else f"the `{key[1]}` of `{key[0]}`")
    return replace(motion, lacking=list(dict.fromkeys(lacking)))


def along(diagram: Diagram, symbol: ca.SX, values: list[ca.SX], rows: Array) -> list[Array]:
    """Each matrix of the parameters and the symbol, by frame, for a row of the symbol per frame."""
    if not values:
        return []
    function = ca.Function("along", [symbol, diagram.slots.symbols], list(map(dense, values)))
    found = function.map(len(rows)).call([rows.T, diagram.slots.values])
    return [x.full().reshape(x.size1(), len(rows), -1).transpose(1, 0, 2) for x in found]


def tip_poses(diagram: Diagram, mover: Mover, motion: Motion) -> Array:
    rows = motion.signals[mover.use.path, "q"]
    q = ca.SX.sym("q", rows.shape[1])
    return along(diagram, q, [mover.model.pose(q)], rows)[0][..., 0]


def _output(diagram: Diagram, use: BlockUse, member: str) -> Wire:
    return Wire(parse(Node(output_of(use, member), use.node.place)), diagram.scope)


def _named(wire: Wire) -> str:
    return f"`{wire.term.value}`"


def _contact_wires(diagram: Diagram) -> Iterator[tuple[Key, Wire]]:
    for use in playing(diagram, "contact"):
        # What captures pulls from afar, so its force is no sign of a touch.
        event = "captured" if has_output(use, "captured") else "force"
        for member in (event, "points", "loads"):
            if has_output(use, member):
                yield (use.path, member), _output(diagram, use, member)
        for member in ("pose", "other_pose"):
            if member_of(use, "scenery") and (wire := wire_into(use, member)):
                yield (use.path, member), wire


def _constant(diagram: Diagram, wire: Wire) -> Array:
    """The value of a wire that reads only parameters. That of any other is empty."""
    if not wire.reads():
        with suppress(InputError, ValueError):
            value = Evaluator(wire.scope.parameter_value).value(wire.term)
            return diagram.slots.evaluate(value.expr).ravel()
    return np.empty(0)


def _take_from_model(
    motion: Motion, key: Key, wire: Wire, diagram: Diagram, movers: list[Mover]
) -> bool:
    """A mover's pose follows from its q, and so need not be logged."""
    for mover in movers:
        if has_output(mover.use, "pose") and (
            wire.signal() == _output(diagram, mover.use, "pose").signal()
        ):
            motion.signals[key] = tip_poses(diagram, mover, motion)
            return True
    return False


def _log_names(wires: Mapping[Key, Wire]) -> dict[Key, str]:
    return {key: f"playback_signal_{number}" for number, key in enumerate(wires)}


def _run_again(
    run: RunResult, diagram: Diagram, wires: Mapping[Key, Wire], events: Mapping[Key, str]
) -> RunResult | None:
    """The old signals stay, because metrics read them. The same metrics prove the same run.

    Each event gets a metric, which sees every tick, so a graze between two samples counts.
    """
    hosts = any(isinstance(use.block, HostBlock) for use in diagram.blocks.values())
    steps = diagram.slots.evaluate(diagram.steps).item()
    if hosts or run.status in ("running", "interrupted") or steps > _MOST_STEPS_AGAIN:
        return None
    names = _log_names(wires)
    log = diagram.log | {names[key]: Logged(wire, None) for key, wire in wires.items()}
    metrics = diagram.metrics | {
        f"{names[key]}_begins": parse(
            Node(f"first_time(norm({names[key]}) > 0)", diagram.document.place)
        )
        for key in events
    }
    every = max(1, run.steps // (20 * _FRAMES))
    changed = replace(diagram, log=log, log_every=every, metrics=metrics)
    again = record(prepare(changed), judging="none")
    same = again.steps == run.steps and all(
        name in again.metrics and np.allclose(old, again.metrics[name], 1e-6, 1e-12, True)
        for name, old in run.metrics.items()
    )
    return again if same else None


def _at_frames(run: RunResult, names: Mapping[Key, str], events: Mapping[Key, str]) -> Motion:
    """Spreads the frames evenly over the log, and adds those of the peak force and the events."""
    with samples_of(run) as samples:
        if not (count := samples.count):
            raise InputError("the log has no sample")
        signals = {key: samples.signals[name] for key, name in names.items()}
        force = signals.pop(_PUSH, None)
        if force is None or force.shape[1:] != (6,):
            force = np.broadcast_to(0.0, (count, 6))
        time, first = samples.time[:count], dict[str, float]()
        for key, label in events.items():
            if (began := run.metrics.get(f"{names[key]}_begins")) is None:
                began = np.r_[time[_sizes(signals[key], count, None) > 0], np.nan][0]
            if began <= first.get(label, np.inf):
                first[label] = float(began)
        marked = {label: min(int(time.searchsorted(t)), count - 1) for label, t in first.items()}
        even = np.linspace(0, count - 1, _FRAMES).round().astype(int)
        rows = np.union1d(even, [_sizes(force, count, 3).argmax(), *marked.values()])
        marks = [SliderMark(k, first[k], int(rows.searchsorted(row))) for k, row in marked.items()]
        at_rows = {key: values[rows].reshape(len(rows), -1) for key, values in signals.items()}
        return Motion(time[rows], force[rows][:, :3], at_rows, marks, [])


def _sizes(values: Array, count: int, elements: int | None) -> Array:
    """The length of each row's first elements. It reads a long log in slices."""
    sizes = []
    for start in range(0, count, CHUNK_VALUES):
        chunk = values[start : min(start + CHUNK_VALUES, count)]
        with np.errstate(over="ignore", invalid="ignore"):
            sizes.append(np.linalg.norm(chunk.reshape(len(chunk), -1)[:, :elements], axis=1))
    return np.nan_to_num(np.concatenate(sizes), posinf=0)
