"""The joint positions and the contact force of a six-axis run, at the frames of a playback."""

from dataclasses import dataclass, replace

import numpy as np

from hybridsim.blocks.host import HostBlock
from hybridsim.blocks.mechanics.model import Model

from ...diagram.errors import InputError
from ...diagram.load import Diagram, Logged
from ...diagram.nodes import Node
from ...diagram.roles import moved_model, output_of, plays, wire_into
from ...diagram.scope import BlockUse, Wire
from ...diagram.slots import Array
from ...diagram.syntax import parse
from ...log.result import RunResult
from ...running.recorder import prepare, record
from ..thinning import CHUNK_VALUES, Samples, samples_of

_FRAMES = 400
_MOST_STEPS_AGAIN = 1_000_000


@dataclass(frozen=True)
class Mover:
    use: BlockUse
    model: Model
    physical: bool


@dataclass(frozen=True)
class Motion:
    """The frames of a playback, among them that of the largest force. `q` goes by block."""

    time: Array
    q: dict[str, Array]
    force: Array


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
    wires = {
        mover.use.path: Wire(
            parse(Node(output_of(mover.use, "q"), mover.use.node.place)), diagram.scope
        )
        for mover in movers
    }
    pushed = next(filter(None, (wire_into(mover.use, "force") for mover in movers)), None)
    if pushed:
        wires[":force"] = pushed
    logged = {entry.wire.signal(): name for name, entry in diagram.log.items()} | {None: ""}
    names = {key: logged.get(wire.signal(), "") for key, wire in wires.items()}
    if not all(name in run.signals for name in names.values()):
        run, names = _run_again(run, diagram, wires), {key: key for key in wires}
    with samples_of(run) as samples:
        if not samples.count:
            raise InputError("the log has no sample")
        force = samples.signals[names.pop(":force")] if pushed else None
        if force is None or force.shape[1:] != (6,):
            force = np.broadcast_to(0.0, (samples.count, 6))
        rows = _frames(samples, force)
        q = {path: samples.signals[name][rows] for path, name in names.items()}
        return Motion(samples.time[rows], q, force[rows][:, :3])


def _run_again(run: RunResult, diagram: Diagram, wires: dict[str, Wire]) -> RunResult:
    """The old signals stay, because metrics read them. The same metrics prove the same run."""
    hosts = any(isinstance(use.block, HostBlock) for use in diagram.blocks.values())
    steps = diagram.slots.evaluate(diagram.steps).item()
    if not hosts and run.status not in ("running", "interrupted") and steps <= _MOST_STEPS_AGAIN:
        log = diagram.log | {key: Logged(wire, None) for key, wire in wires.items()}
        every = max(diagram.log_every, run.steps // (20 * _FRAMES))
        again = record(prepare(replace(diagram, log=log, log_every=every)), judging="none")
        old, new = (list(result.metrics.values()) for result in (run, again))
        if (
            again.steps == run.steps
            and len(old) == len(new)
            and np.allclose(old, new, 1e-6, 1e-12, equal_nan=True)
        ):
            return again
    wanted = [
        "the force on the tip" if key == ":force" else f"`{wire.term.value}`"
        for key, wire in wires.items()
    ]
    raise InputError(f"it needs these under `log:`: {', '.join(wanted)}")


def _frames(samples: Samples, force: Array) -> np.ndarray:
    """Spreads the frames evenly over the rows of the log, and adds that of the largest force."""
    peaks = []
    for start in range(0, samples.count, CHUNK_VALUES):
        chunk = force[start : min(start + CHUNK_VALUES, samples.count), :3]
        with np.errstate(over="ignore", invalid="ignore"):
            sizes = np.nan_to_num(np.linalg.norm(chunk, axis=1), posinf=0)
        peaks.append((sizes.max(), start + sizes.argmax()))
    even = np.linspace(0, samples.count - 1, _FRAMES).round().astype(int)
    return np.union1d(even, [max(peaks, key=lambda peak: peak[0])[1]])
