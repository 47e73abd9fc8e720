"""Finds the zeros that a reference logs in place of what it lacks, as the truth lacks a rig."""

from ..diagram import overrides
from ..diagram.errors import InputError
from ..diagram.evaluate import CONSTANTS
from ..diagram.load import read
from ..diagram.syntax import parse
from .result import RunResult


def placeholders(run: RunResult) -> list[str]:
    """The logged signals that are written as zero. One that merely stays zero is a result."""
    zeros = [name for name in run.signals if not run[name].any()]
    if not zeros or run._origin is None:
        return []
    origin = run._origin
    changes = {name: text for name, text in origin.overrides.items() if name.startswith("log.")}
    try:
        log = overrides.apply(read(origin.reference, origin.sources), changes).get("log")
        written = {name: entry for name in zeros if log and (entry := log.get(name))}
        terms = {name: parse(entry.get("signal") or entry) for name, entry in written.items()}
    except InputError:
        return []  # an old log is still compared
    return [name for name, term in terms.items() if all(n.value in CONSTANTS for n in term.names())]
