"""Runs one case of a batch again, alone and with a full log."""

from collections.abc import Iterator

import h5py
import numpy as np

from ...diagram.errors import InputError
from ...engine.build import Build, take_rows
from ...engine.machine import Engine, Machine
from ...log.files import open_file, reading
from ...log.plugin_record import PluginRecord
from ...log.result import RunResult
from ...running.recorder import record
from ..results.outcomes import INVALID, PASSED
from ..results.result import BatchResult
from .plan import Plan


def machine_for(
    batch: BatchResult, run: int | None, label: str | None, engine: Engine, allow_host: bool
) -> Machine:
    """The machine for one run, from the sources and values in the file. Nothing is drawn."""
    if run is None:
        hint = f"add its number, from 0 to {batch.runs - 1}"
        raise InputError(f"`{batch.path}` holds a batch, so say which run to replay", None, hint)
    if not 0 <= run < batch.runs:
        raise InputError(f"there is no run {run}; they count from 0 to {batch.runs - 1}")
    if run >= batch.done:
        raise InputError(f"run {run} is still pending", None, "go on with `batch --resume`")
    if label is None and len(batch.results) > 1:
        hint = "add `--diagram` with one of: " + ", ".join(batch.results)
        raise InputError(f"`{batch.path}` holds {len(batch.results)} diagrams", None, hint)
    label = next(iter(batch.results)) if label is None else label
    own = batch[label]
    if own.status[run] == INVALID:
        raise InputError(f"run {run} is an invalid draw: {own.reasons.get(run, '')}")
    if missing := set(own._varied) - set(batch.parameters):
        raise InputError(f"`{batch.path}` is damaged: it has no values of `{min(missing)}`")
    draw = {name: batch.parameters[name][run] for name in own._varied}
    with open_file(batch.path) as file, reading(batch.path):
        plugins = PluginRecord.read(file["provenance/diagrams"][label])
    with plugins.naming_missing():
        build = Build(own._origin.load(draw))
    machine = build.machine(engine=engine, allow_host=allow_host, run=run)
    machine.warnings = [*plugins.warnings(build.diagram), *machine.warnings]
    return machine


def runs_to_keep(plan: Plan, batch: BatchResult) -> list[int]:
    keep = plan.campaign.keep
    ran = np.logical_or.reduce([own.status != INVALID for own in batch.results.values()])
    failed = np.flatnonzero(ran & ~batch.passed)[: keep.failed] if keep.failed else np.empty(0, int)
    return sorted({*(run for run in keep.runs if run < batch.done and ran[run]), *failed.tolist()})


def kept_logs(plan: Plan, file: h5py.File, run: int) -> Iterator[tuple[str, RunResult]]:
    """The log of a run in each diagram, so that those that passed can be laid over the others."""
    draw = take_rows(file["parameters"], run)
    draw = {name: v.decode() if isinstance(v, bytes) else v for name, v in draw.items()}
    for label, builds in plan.builds.items():
        if PASSED <= file["results"][label]["status"][run] < INVALID:
            build, values = builds.find(plan.tasks[label].own(draw))
            machine = build.machine(values, allow_host=plan.allow_host, run=run)
            yield label, record(machine, judging="none")
