"""What a comparison knows of a recording, beyond its signals."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

StartSource: TypeAlias = Literal["given", "found", "kept", "unknown"]


@dataclass(frozen=True)
class RecordedTest:
    """A recording as a test of the item `diagram`, whose metrics and requirements it is given.

    `start` is the recorded time that matches t = 0. It was `given`, or `found` from the signals, or
    `kept` at 0 since that fits, or left at 0 because it is `unknown`. `span` is the part of the
    run's time that is judged. `not_judged` has the reason for each of the `metrics` and
    `requirements` that has no result.
    """

    diagram: str
    start: float
    start_source: StartSource
    span: tuple[float, float] | None = None
    not_judged: dict[str, dict[str, str]] = field(
        default_factory=lambda: {"metrics": {}, "requirements": {}}
    )
