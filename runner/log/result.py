"""What a run gives."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..diagram.errors import unknown
from ..diagram.slots import Array
from ..engine.machine import Status
from .accuracy import Accuracy, Doubt
from .data_frames import data_frame
from .display import Displayed
from .provenance import Origin
from .recorded_test import RecordedTest

if TYPE_CHECKING:
    from pandas import DataFrame


def timing_and_hosts(groups: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """The fields `timing` and `hosts` of a result, from the attributes of the log's groups."""
    plain = {
        name: {key: np.asarray(value).tolist() for key, value in sorted(attributes.items())}
        for name, attributes in groups.items()
    }
    timing = plain.pop("timing", {})
    hosts = {
        name.removeprefix("hosts/"): {key: n for key, n in attributes.items() if key != "period"}
        for name, attributes in plain.items()
    }
    return {"timing": timing if "overruns" in timing else {}, "hosts": hosts}


@dataclass(frozen=True, kw_only=True)
class RunResult(Displayed):
    """The outcome of one run: its status, its metrics and its logged signals.

    `result["name"]` is a logged signal, with one row for each entry of `time`.
    `reason` says why a run ended early. `seconds` has `build`, up to the first step, and `run`,
    which includes logging. `units` and `metric_units` are empty where the unit is not known.

    `accuracy` says whether the step resolves the run, and `doubt` why not. It is None for a
    recording, and for a log that does not say. After `converge`, `halved` has the metrics at half
    the step.

    `test` says how a comparison lined a recording up, and what it could not judge of it.

    `timing` sums up a real-time run, and `hosts` has each host block's tallies. `recorded` holds
    their samples, under names such as `timing/lateness` and `hosts/rig/force`.
    """

    label: str
    title: str
    status: Status
    reason: str = ""
    metrics: dict[str, float] = field(default_factory=dict)
    requirements: dict[str, bool] = field(default_factory=dict)
    accuracy: Accuracy | None = None
    doubt: Doubt | None = None
    halved: dict[str, float] = field(default_factory=dict, repr=False)
    test: RecordedTest | None = None
    steps: int = 0
    seconds: dict[str, float] = field(default_factory=dict)
    path: Path | None = None
    warnings: list[str] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict, repr=False)
    metric_units: dict[str, str] = field(default_factory=dict, repr=False)
    timing: dict[str, Any] = field(default_factory=dict, repr=False)
    hosts: dict[str, dict[str, int]] = field(default_factory=dict, repr=False)
    recorded: Mapping[str, Array] = field(default_factory=dict, repr=False)
    signals: Mapping[str, Array] = field(repr=False)
    _clock: Mapping[str, Array] = field(repr=False)
    _origin: Origin | None = field(default=None, repr=False)

    @property
    def time(self) -> Array:
        return self._clock["time"]

    def __getitem__(self, name: str) -> Array:
        if name not in self.signals:
            raise unknown("logged signal", name, self.signals, None)
        return self.signals[name]

    def to_pandas(self) -> "DataFrame":
        """The logged signals, with the time as the index."""
        signals = ((name, values, self.units.get(name)) for name, values in self.signals.items())
        return data_frame(("time", self.time, "s"), *signals)

    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        keys = (
            "label",
            "status",
            "reason",
            "accuracy",
            "metrics",
            "requirements",
            "steps",
            "seconds",
            "warnings",
        )
        rare = {
            key: value for key in ("halved", "timing", "hosts") if (value := getattr(self, key))
        }
        if self.doubt:
            rare["doubt"] = asdict(self.doubt)
        if self.test:
            rare |= {
                key: getattr(self.test, key) for key in ("start", "start_source", "not_judged")
            }
        log = {"log": self.path and str(self.path)}
        return {key: getattr(self, key) for key in keys} | rare | log
