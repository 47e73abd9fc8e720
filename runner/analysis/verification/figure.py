from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    """`obtained` was computed here and now. `tolerance` is absolute."""

    case: str
    name: str
    expected: float
    obtained: float
    tolerance: float

    @property
    def passed(self) -> bool:
        return bool(abs(self.obtained - self.expected) <= self.tolerance)
