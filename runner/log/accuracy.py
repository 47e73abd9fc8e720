"""Whether the step resolves a run, as results hold it and files store it."""

import json
from dataclasses import asdict, dataclass, field
from typing import Any, Literal, TypeAlias

import h5py

Accuracy: TypeAlias = Literal["resolved", "doubtful"]


@dataclass(frozen=True)
class Doubt:
    """Why a run's step is not to be trusted.

    `signal` is the metric, requirement or signal that shows it, and `time` is when the solver's
    error was largest. `step` was tried and resolves the run, if one was found. `text` says it all.
    """

    signal: str
    time: float | None
    step: float | None
    text: str


@dataclass(frozen=True)
class Judgement:
    """The fields of a run's result that judge its step."""

    accuracy: Accuracy | None = None
    doubt: Doubt | None = None
    halved: dict[str, float] = field(default_factory=dict)

    @classmethod
    def of(cls, doubt: Doubt | None, halved: dict[str, float] | None = None) -> "Judgement":
        return cls("doubtful" if doubt else "resolved", doubt, halved or {})

    def attributes(self) -> dict[str, str]:
        """As a log holds it."""
        texts = {
            "accuracy": self.accuracy,
            "doubt": self.doubt and json.dumps(asdict(self.doubt)),
            "halved": self.halved and json.dumps(self.halved),
        }
        return {name: str(text) for name, text in texts.items() if text}


def read_judgement(file: h5py.File) -> Judgement:
    """A log that is unfinished, or from a release that did not judge, has an empty one."""
    if "accuracy" not in file.attrs or str(file.attrs["status"]) == "running":
        return Judgement()
    stored: Any = json.loads(str(file.attrs.get("doubt", "null")))
    halved = dict(json.loads(str(file.attrs.get("halved", "{}"))))
    doubt = None
    if stored is not None:
        time, step = (None if stored[k] is None else float(stored[k]) for k in ("time", "step"))
        doubt = Doubt(str(stored["signal"]), time, step, str(stored["text"]))
    return Judgement.of(doubt, {str(name): float(value) for name, value in halved.items()})
