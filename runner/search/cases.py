"""One set of values that a search found, with the commands that run it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from hybridsim.blocks import registry

from ..diagram import overrides
from ..diagram.options import command_line
from ..diagram.sources import SHIPPED_PREFIX
from ..log.plugin_record import plugins_of
from .clauses import SIDE
from .evaluator import RunEvaluator


@dataclass(frozen=True)
class FoundCase:
    """The `values` of one run in SI, and the `margin` that they leave.

    If the run diverged, aborted, was invalid or is doubtful, `failure` says so, and the margin is
    -inf. `commands` has the command line for each diagram that matters, unless it is a mapping.
    """

    values: dict[str, Any]
    margin: float
    commands: dict[str, str]
    failure: str | None = None

    @classmethod
    def failed(
        cls, evaluator: RunEvaluator, values: dict[str, Any], reasons: Mapping[str, str]
    ) -> "FoundCase":
        label, reason = next(iter(reasons.items()))
        whose = f"`{label}`: " if len(evaluator.campaign.diagrams) > 1 else ""
        return cls(values, -math.inf, run_commands(evaluator, values, [label]), whose + reason)

    def summary(self) -> dict[str, Any]:
        return dict(vars(self))


def run_commands(
    evaluator: RunEvaluator, values: Mapping[str, Any], labels: Sequence[str]
) -> dict[str, str]:
    """By diagram, the `hybridsim run` that gives the very numbers of a search's run."""
    campaign, commands = evaluator.campaign, {}
    for label in labels:
        diagram = campaign.diagrams[label]
        if diagram.reference.endswith("mapping"):
            continue
        changes = {k: text for k, text in diagram.overrides.items() if SIDE not in k}
        if not evaluator.plan.programs[label].streams:
            changes.pop("seed", None)
        changes |= {name: overrides.as_text(values[name]) for name in campaign.varied[label]}
        # A campaign names files from its own folder, and a command from the working one.
        files = diagram.sources.links.get("", {})
        words = ["hybridsim", "run", _as_typed(diagram.reference, files)]
        for name, text in changes.items():
            words += ["--set", f"{name}={_as_typed(text, files)}"]
        loaded = plugins_of(diagram).keys() & registry.plugin_types().keys()
        for path in sorted({registry.plugin_files()[kind].path for kind in loaded}):
            words += ["--plugin", str(path)]
        words += ["--allow-host"] if evaluator.plan.allow_host else []
        commands[label] = command_line(words)
    return commands


def _as_typed(text: str, files: Mapping[str, str]) -> str:
    found = files.get(text, text)
    return text if found.startswith(SHIPPED_PREFIX) else found
