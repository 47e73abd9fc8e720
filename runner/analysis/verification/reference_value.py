from dataclasses import dataclass


@dataclass(frozen=True)
class ReferenceValue:
    """A value that is known independently, and what we obtain. `tolerance` is absolute."""

    case: str
    name: str
    expected: float
    obtained: float
    tolerance: float

    @property
    def passed(self) -> bool:
        return bool(abs(self.obtained - self.expected) <= self.tolerance)
