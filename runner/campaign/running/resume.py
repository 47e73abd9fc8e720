"""Decides whether a batch file belongs to a campaign, and names what has changed if not."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ...diagram.documents import read_document
from ...diagram.errors import InputError
from ...diagram.load import read
from ...diagram.nodes import Node
from ...diagram.overrides import apply, as_text
from ...diagram.sources import SUFFIXES, Sources
from ...diagram.yaml_reader import read_yaml
from ...log.plugin_record import PluginRecord
from ...log.provenance import Origin, versions
from ..design.definition import KEYS, Campaign
from ..design.sampling import EXTENSIBLE
from ..results.outcomes import DIVERGED
from ..results.result import finished_runs, stored_reasons
from . import layout, plugins
from .plan import Plan

# These may change: they alter no run, or are compared by what they lead to.
_FREE = ("title", "description", "format", "extends")
_FREE_IN_CAMPAIGN = ("runs", "confidence", "diagram", "set", "seed", "cases")


def runs_edited(earlier: h5py.File, campaign: Campaign) -> bool:
    return _campaign_of(earlier).get("runs") != campaign.document.plain().get("runs")


def require_same(earlier: h5py.File, path: Path, plan: Plan) -> list[str]:
    """Raise if anything that shapes a result differs. Returns warnings."""
    hint = "undo the change, or start again with another `--out`"
    if change := next(_changes(earlier, plan), None):
        raise InputError(f"cannot resume `{path}`: {change}", None, hint)
    before, runs, sampling = int(earlier.attrs["runs"]), plan.design.runs, plan.design.sampling
    if runs < before or (runs > before and sampling not in (*EXTENSIBLE, "cases")):
        cause = f"cannot resume `{path}`: it has {before:,} runs, and now there are {runs:,}"
        why = "a batch can only grow" if runs < before else f"`{sampling}` places all its runs anew"
        raise InputError(cause, None, f"{why}, so {hint}")
    used = json.loads(earlier["provenance"].attrs["versions"])
    return [
        f"`{path}` was begun with {name} {used[name]}, and goes on with {version}"
        for name, version in versions().items()
        if used.get(name, version) != version
    ]


def kept_runs(earlier: h5py.File, plan: Plan) -> int:
    """How many runs carry over: those that finished, up to one whose reason a kill has lost."""
    done = finished_runs(earlier)
    for path, column in layout.columns(plan).items():
        if path not in earlier and path.endswith("/doubtful"):
            plan.warnings.append(f"the first {done:,} runs were made without judging their step")
            continue
        if len(earlier[path]) < done or earlier[path].shape[1:] != column.shape:
            raise ValueError(f"`{path}` has the wrong size")
    for label, task in plan.tasks.items():
        group = earlier["results"][label]
        for name, shape in task.watched.items():
            sides = {group["envelopes"][name][side].shape for side in ("lower", "upper")}
            if sides != {(task.grid.intervals, *shape)}:
                raise ValueError(f"the envelope of `{name}` has the wrong size")
        wanted = np.flatnonzero(group["status"][:done] >= DIVERGED)
        if not np.array_equal(stored_reasons(group["reasons"], len(wanted), "run"), wanted):
            done = int(wanted[0])
    return done


def _campaign_of(earlier: h5py.File) -> dict[str, Any]:
    return _document(Origin.read(earlier["provenance"])).plain()


def _document(campaign: Origin) -> Node:
    return read_document(campaign.sources.open(campaign.reference), campaign.sources, KEYS)


def _cases_of(campaign: Origin) -> str | None:
    node = _document(campaign).get("cases")
    return campaign.sources.open(node.text(""), node.place).text if node else None


def _changes(earlier: h5py.File, plan: Plan) -> Iterator[str]:
    campaign = plan.campaign
    yield from _differences(int(earlier.attrs["seed"]), campaign.seed, "seed")
    yield from _differences(list(earlier["results"]), list(plan.tasks), "diagram")
    before, now = _campaign_of(earlier), campaign.document.plain()
    for document in (before, now):
        document["sampling"] = document.get("sampling", "random")
        # Logs are made again at the end, so other ones may be asked for.
        document["keep"] = {"envelopes": document.get("keep", {}).get("envelopes")}
    yield from _differences(_without(before, _FREE_IN_CAMPAIGN), _without(now, _FREE_IN_CAMPAIGN))
    if list(before.get("vary", ())) != list(now.get("vary", ())):
        yield "the order of the names in `vary` has changed"
    if _cases_of(Origin.read(earlier["provenance"])) != _cases_of(campaign.origin):
        yield "the table of `cases` has changed"
    used = json.loads(earlier["provenance"].attrs["plugins"])
    for name, digest in plugins.digests().items():  # as on the disk, where workers get them
        if used.get(name, digest) != digest:
            yield f"the plugin `{name}` has changed"
            return
    for label, task in plan.tasks.items():
        provenance = earlier["provenance/diagrams"][label]
        yield from PluginRecord.read(provenance).changes(plan.programs[label].diagram)
        stored = Origin.read(provenance)
        for change in _diagram_changes(stored, task.origin):
            yield f"in the diagram `{label}`, {change}"


def _diagram_changes(before: Origin, now: Origin) -> Iterator[str]:
    documents = [apply(read(o.reference, o.sources), o.overrides).plain() for o in (before, now)]
    yield from _differences(_without(documents[0], ()), _without(documents[1], ()))
    # Files are paired by how they were named, so the folder that a command runs in may change.
    roots = [origin.sources.open(origin.reference).name for origin in (before, now)]
    seen, pairs = set(), [("", ""), (roots[0], roots[1])]
    while pairs:
        if (pair := pairs.pop()) in seen:
            continue
        seen.add(pair)
        old, new = before.sources.links.get(pair[0], {}), now.sources.links.get(pair[1], {})
        for reference in sorted(set(old) & set(new)):
            pairs.append((old[reference], new[reference]))
            if before.sources.files[old[reference]].data == now.extracts.get(new[reference]):
                continue
            if old[reference] not in _layers(before.sources, roots[0]):
                yield from _file_changes(before.sources, now.sources, *pairs[-1])


def _layers(sources: Sources, name: str) -> set[str]:
    """A file and all that it extends. Only what they add up to matters."""
    extends = read_yaml(sources.files[name]).get("extends")
    named = extends.items() if extends and extends.value else []
    bases = [sources.open(node.text(""), node.place).name for node in named]
    return {name}.union(*(_layers(sources, base) for base in bases))


def _file_changes(before: Sources, now: Sources, old: str, new: str) -> Iterator[str]:
    files = before.files[old], now.files[new]
    if files[0].data == files[1].data:
        return
    if not new.endswith(SUFFIXES):
        yield f"the file `{new}` has changed"
        return
    for change in _differences(*(read_yaml(file).plain() for file in files)):
        yield f"{change} in `{new}`"


def _without(document: dict[str, Any], keys: tuple[str, ...]) -> dict[str, Any]:
    return {key: value for key, value in document.items() if key not in (*_FREE, *keys)}


def _differences(before: Any, now: Any, path: str = "") -> Iterator[str]:
    if isinstance(before, dict) and isinstance(now, dict):
        for key in before | now:
            yield from _differences(before.get(key), now.get(key), f"{path}.{key}".lstrip("."))
    elif before is None and now is not None:
        yield f"`{path}` has been added"
    elif before is not None and now is None:
        yield f"`{path}` has been removed"
    elif before != now:
        old, new = (as_text(value).replace('"', "")[:100] for value in (before, now))
        yield f"`{path}` was {old} and is now {new}"
