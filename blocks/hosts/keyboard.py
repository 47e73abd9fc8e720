from collections.abc import Iterator, Mapping

from ..fields import BlockError, Check, Record, parameter
from ..host import DeviceBlock
from ..ports import Output

ARROWS = ("up", "down", "right", "left")
ZERO, FINISH, ABORT = " ", "q", "x"


class KeyboardAxis(Record):
    """One rate that the operator steers."""

    keys: list[str] = parameter("The key that raises the rate, then the one that lowers it.")
    increment: float = parameter("The change for one press.", gt=0)
    limit: float = parameter("The largest rate of either sign.", gt=0)
    unit: str | None = parameter("The SI unit, as a label for logs.", None)


class Keyboard(DeviceBlock):
    """Rate commands from the terminal. Each axis is an output, which starts at zero.

    A terminal does not say when a key is let go, so each press changes a rate and the rate then
    stays. The space bar sets all to zero, `q` ends the run, and `x` aborts it. A key is a letter,
    a digit, a sign, or one of the arrows `up`, `down`, `left` and `right`.

    Example:
        operator:
          type: keyboard
          axes:
            forward: {keys: [w, s], increment: 2 mm/s, limit: 20 mm/s}
            sideways: {keys: [right, left], increment: 1 mm/s, limit: 5 mm/s}
    """

    device = "keyboard"

    axes: dict[str, KeyboardAxis] = parameter("The rates, by name.")

    @property
    def feedthrough(self) -> bool:
        return False

    @property
    def needs_realtime(self) -> bool:
        return True

    def output_ports(self) -> Mapping[str, Output]:
        return {name: Output("", unit=axis.unit, name=name) for name, axis in self.axes.items()}

    def checks(self) -> Iterator[Check]:
        if not self.axes:
            raise BlockError("it needs at least one axis", field="axes")
        taken = {ZERO: "sets all rates to zero", FINISH: "ends the run", ABORT: "aborts the run"}
        for name, axis in self.axes.items():
            field = f"axes.{name}.keys"
            if not name.isidentifier():
                hint = "use letters, digits and underscores"
                raise BlockError(f"`{name}` cannot name an axis", field=f"axes.{name}", hint=hint)
            if len(axis.keys) != 2:
                raise BlockError("an axis needs two keys", field=field, hint="write `[w, s]`")
            for key in map(str.lower, axis.keys):
                if key not in ARROWS and not (len(key) == 1 and key.isprintable()):
                    hint = f"use one character, or one of {', '.join(ARROWS)}"
                    raise BlockError(f"`{key}` is not a key", field=field, hint=hint)
                if key in taken:
                    raise BlockError(f"the key `{key}` already {taken[key]}", field=field)
                taken[key] = f"steers `{name}`"
        return iter(())
