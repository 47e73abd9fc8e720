"""Turns wanted poses into RSI's corrections, and keeps track of those that the robot took."""

import math

from hybridsim.blocks.host import Abort
from hybridsim.blocks.hosts.kuka_rsi import KukaRsi

from .rsi_corrections import Values, corrections_for, difference
from .rsi_travel import CLEAR_MOTION, Travel

DECIMALS = 6

_STILL = (0.0,) * 6
_LEAST_CATCH_UP = 0.01, 0.02  # m/s and rad/s, for a robot that is behind a command at rest


class Course:
    """Where the robot has been sent, from its `start`. It knows neither sockets nor clocks.

    Each cycle calls `toward` or `braking` for its answer, and the next begins with `settle`.
    """

    def __init__(self, block: KukaRsi, period: float, joints: bool, start: Values) -> None:
        self._block, self._period, self._start = block, period, start
        self._space, self._relative = corrections_for(block, joints), block.mode == "relative"
        self.runs_on = self._relative and block.corrections(joints)[0].holds
        self._limits = block.max_speed * period, block.max_angular_speed * period
        self.travel = Travel(self._space, start, period)
        self._commanded = start  # in relative mode, the sum of all that the robot took
        self._taken: Values = _STILL  # the last answer that was in time
        self._offered: Values | None = None
        self._wanted: Values = start if self._relative else _STILL  # a pose, or its correction
        self._step: Values = _STILL
        self._farthest = [0.0, 0.0]  # the length and the angle of the largest absolute correction
        self._added_up = [0.0, 0.0]  # how far they could have taken a robot that adds them up

    def settle(self, in_time: bool, late_cycles: int) -> None:
        """Account for the last answer, and for the cycles since then that had none."""
        if in_time and self._offered is not None:
            self._taken = self._offered
            origin = self._commanded if self._relative else self._start
            self._commanded = self._space.applied(origin, self._taken)
        if self.runs_on and any(self._taken):
            for _ in range(late_cycles):
                self._commanded = self._space.applied(self._commanded, self._taken)
        self._offered = None
        if not self._relative:
            for part, size in enumerate(self._space.sizes(self._taken)):
                self._farthest[part] = max(self._farthest[part], size)
                self._added_up[part] += (in_time + late_cycles) * size

    def require_near(self, actual: Values) -> None:
        block = self._block
        if not self._relative and self._adds_up(actual):
            self._taken = self._step = _STILL  # any other answer would keep such a robot moving
            raise Abort("the robot adds the corrections up, so its `mode` must be `relative`")
        self.travel.note(actual, self._commanded)
        length, angle = self._space.distance(actual, self._commanded)
        if length > block.max_error:
            gap = f"{length:.3g} m from its command, beyond `max_error`"
        elif angle > block.max_angular_error:
            gap = f"{angle:.3g} rad from its command, beyond `max_angular_error`"
        else:
            return
        raise Abort(self.not_following(f"is {gap}"))

    def not_following(self, sign: str) -> str:
        causes = f"It may clip the corrections, or be in another `mode` than `{self._block.mode}`"
        return f"the robot {sign}. {causes}"

    def toward(self, wanted: Values) -> Values:
        """The answer for this command. After late answers it catches up at twice the speed."""
        if not math.isfinite(sum(wanted)):
            raise Abort("the command was not a number, so it was not sent")
        if len(wanted) == 7 and abs(math.hypot(*wanted[3:]) - 1) > 0.01:
            raise Abort("the command had no unit quaternion, so it was not sent")
        space = self._space
        if self._relative:
            own, gap = space.between(self._wanted, wanted), space.between(self._commanded, wanted)
        else:
            wanted = space.between(self._start, wanted)
            own, gap = difference(self._wanted, wanted), difference(self._taken, wanted)
        own_sizes = space.sizes(own)
        self._refuse_jump(*own_sizes)
        self._wanted, share = wanted, 1.0
        for size, own_size, least, limit in zip(
            space.sizes(gap), own_sizes, _LEAST_CATCH_UP, self._limits, strict=True
        ):
            if size > (allowed := min(2 * own_size + least * self._period, limit)):
                share = min(share, allowed / size)
        self._step = [share * part for part in gap]
        return self._offer(self._step)

    def braking(self, share: float) -> Values:
        """The answer that goes on at this share of the last speed. With 0 the robot stands."""
        return self._offer([share * part for part in self._step])

    def _adds_up(self, actual: Values) -> bool:
        """Whether the robot is far beyond every correction, and their sum would explain that."""
        moved = self._space.distance(self._start, actual)
        for part, clear in enumerate(CLEAR_MOTION):
            if 2 * self._farthest[part] + clear < moved[part] <= self._added_up[part] + clear:
                return True
        return False

    def _offer(self, step: Values) -> Values:
        base = _STILL if self._relative else self._taken
        self._offered = [round(a + b, DECIMALS) for a, b in zip(base, step, strict=True)]
        return self._offered

    def _refuse_jump(self, length: float, angle: float) -> None:
        if length > self._limits[0] * (1 + 1e-9):
            jump = f"{length:.3g} m in one cycle, beyond `max_speed`"
        elif angle > self._limits[1] * (1 + 1e-9):
            jump = f"{angle:.3g} rad in one cycle, beyond `max_angular_speed`"
        else:
            return
        first = ". It must begin where the robot stands" if self._step is _STILL else ""
        raise Abort(f"the command moved by {jump}, so it was not sent{first}")
