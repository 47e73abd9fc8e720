from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from hybridsim.blocks.files.tables.channel import Channel, aligned
from hybridsim.blocks.files.tables.unit_names import differ

from ..diagram.errors import InputError, unknown
from ..diagram.options import Seconds, seconds
from ..diagram.records import placed_errors
from ..identification.channels import find_channels
from ..identification.result import Fit, Identification, NoFit
from ..log.files import FileName
from ..log.recordings import open_recording, warnings_of

if TYPE_CHECKING:
    from ..identification.servo import ServoModel

_FEWEST_SAMPLES = 30
_SUSPICIOUS_INTERVAL = 0.2  # s


def identify(
    recording: FileName,
    *,
    command: str | None = None,
    position: str | None = None,
    force: str | None = None,
    time: str | None = None,
    servo: "ServoModel | None" = None,
    held: bool | None = None,
    start: Seconds | None = None,
    end: Seconds | None = None,
    max_gap: Seconds | None = None,
    sample_period: Seconds | None = None,
) -> Identification:
    """Fit a rig's dead time and servo, a wall's stiffness and damping, or both, to a recording.

    `command`, `position`, `force` and `time` name columns, where their own names do not tell.
    `servo` fixes the form of the servo. `held` says whether each command stood until the next
    sample; by default only a command that moves in steps did.
    Only the times from `start` to `end` are used. `sample_period` is the time from row to row, in
    place of a column of times.
    """
    from ..identification.contact import fit_contact
    from ..identification.servo import MODELS, fit_servo

    if servo is not None and servo not in MODELS:
        raise unknown("servo", servo, MODELS, None)
    first, last = seconds(start, "start"), seconds(end, "end")
    recorded = open_recording(recording, time, max_gap, sample_period, (first, last))
    chosen = {"command": command, "position": position, "force": force}
    with placed_errors():
        channels = find_channels(recorded, chosen)
        together = aligned(list(channels.values()), channels["position"])
    channels, recorded_time = dict(zip(channels, together, strict=True)), together[0].time
    _check_units(channels)
    used = slice(
        None if first is None else recorded_time.searchsorted(first),
        None if last is None else recorded_time.searchsorted(last, "right"),
    )
    times = recorded_time[used]
    if len(times) < _FEWEST_SAMPLES:
        raise InputError(
            f"there are too few samples: {len(times)}, where a fit needs {_FEWEST_SAMPLES}",
            None,
            f"`{recording}` has {len(recorded_time)}, "
            f"from {recorded_time[0]:g} s to {recorded_time[-1]:g} s",
        )
    values = {role: channel.values[used] for role, channel in channels.items()}
    moved, unit = values["position"], channels["position"].unit or "m"
    refusals: list[tuple[str, str]] = []

    def attempt(name: str, role: str, fit: Callable[[], Fit]) -> Fit | None:
        if role not in channels:
            return None
        try:
            return replace(fit(), columns={r: channels[r].name for r in (role, "position")})
        except NoFit as refusal:
            refusals.append((f"no fit of the {name}, because {refusal}", refusal.hint))
            return None

    found = (
        attempt(
            "servo",
            "command",
            lambda: fit_servo(times, values["command"], moved, unit, servo, held),
        ),
        attempt("contact", "force", lambda: fit_contact(times, moved, values["force"])),
    )
    if not any(found):
        causes = "; ".join(cause for cause, _ in refusals)
        raise InputError(f"`{recording}`: {causes}", None, refusals[0][1])
    warnings, doubts = next(filter(None, found)).warnings, warnings_of(together)
    warnings += doubts
    if (interval := (times[-1] - times[0]) / len(times)) > _SUSPICIOUS_INTERVAL and not doubts:
        warnings.append(
            f"the samples are {interval:.3g} s apart; if the time is not in seconds, "
            'state its unit, as in `--time "t [ms]"`'
        )
    return Identification(*found, [cause for cause, _ in refusals])


def _check_units(channels: dict[str, Channel]) -> None:
    position_unit = "m" if "force" in channels else ""  # without a force, an angle serves too
    wanted = {"command": channels["position"].unit, "force": "N", "position": position_unit}
    for role, channel in channels.items():
        if differ(channel.unit, wanted[role]):
            cause = f"the {role} `{channel.name}` is in {channel.unit}, not in {wanted[role]}"
            raise InputError(cause, None, f"choose another column with `--{role}`")
