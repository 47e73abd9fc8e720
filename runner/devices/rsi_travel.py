"""Notices a robot that never gets as far as it was sent, though it stays within `max_error`."""

from collections import deque

from .rsi_corrections import JointCorrections, Values

CLEAR_MOTION = 1e-3, 2e-3  # m and rad, beyond any rounding in what the robot reports

_LONGEST_LAG = 0.25  # s
_MAY_LACK = 0.2  # of the way
_EVERY = 7  # cycles from one look to the next, which keeps the usual tick short


class Travel:
    """The farthest that the robot and its command have been from the start."""

    def __init__(self, space: JointCorrections, start: Values, period: float) -> None:
        self._space, self._start, self._cycles = space, start, 0
        self._reached = [0.0, 0.0]
        self._sent = deque([[0.0, 0.0]], maxlen=2 + int(_LONGEST_LAG / (_EVERY * period)))

    def note(self, actual: Values, commanded: Values) -> None:
        self._cycles += 1
        if self._cycles % _EVERY == 0:
            self._reached = self._farthest(self._reached, actual)
            self._sent.append(self._farthest(self._sent[-1], commanded))

    def shortfall(self) -> str | None:
        """It leaves out the latest commands, which the robot may still be following."""
        parts = zip(self._reached, self._sent[0], CLEAR_MOTION, ("m", "rad"), strict=True)
        for reached, sent, clear, unit in parts:
            if sent - reached > max(clear, _MAY_LACK * sent):
                return f"was sent over {sent:.3g} {unit}, and moved only {reached:.3g} {unit}"
        return None

    def _farthest(self, so_far: list[float], place: Values) -> list[float]:
        return list(map(max, so_far, self._space.distance(self._start, place)))
