"""The protocol of an ATI Net F/T box: requests, records and the page with its calibration."""

import struct

from hybridsim.blocks.hosts.packets import PacketError

from .device_xml import numbers, only, parse

REQUEST, RECORD = struct.Struct(">HHI"), struct.Struct(">III6i")
HEADER = 0x1234
STOP, STREAM, BUFFERED_STREAM, SET_BIAS = 0, 2, 3, 0x42
HEALTHY = (0, 0x80010000)  # the second is only a latched threshold
SATURATION_BIT, FAULT_BIT = 1 << 17, 1 << 31
SEQUENCE_MODULUS = 2**32

PAGE, LARGEST_PAGE = "/netftapi2.xml", 1 << 18

_KGF = 9.80665
_LBF = 0.45359237 * _KGF
FORCE_UNITS = {"N": 1.0, "kN": 1e3, "lbf": _LBF, "klbf": 1e3 * _LBF, "kgf": _KGF}
TORQUE_UNITS = {
    "N-m": 1.0,
    "N-mm": 1e-3,
    "kN-m": 1e3,
    "lbf-in": 0.0254 * _LBF,
    "lbf-ft": 0.3048 * _LBF,
    "kgf-cm": 0.01 * _KGF,
}
_CALIBRATION = ("cfgcpf", "scfgfu", FORCE_UNITS), ("cfgcpt", "scfgtu", TORQUE_UNITS)


def read_calibration(page: bytes) -> list[float]:
    """The counts per N and per N·m."""
    root, found = parse(page, LARGEST_PAGE), []
    for counts_tag, unit_tag, units in _CALIBRATION:
        counts, unit = (only(list(root.iter(tag)), tag).text for tag in (counts_tag, unit_tag))
        sizes = {_bare(name): size for name, size in units.items()}
        if _bare(unit or "") not in sizes:
            raise PacketError("malformed", f"<{unit_tag}> was none of {', '.join(units)}")
        if (per_unit := numbers([counts or ""], counts_tag, 1e15)[0]) < 1e-6:
            raise PacketError("out_of_range", f"<{counts_tag}> had {per_unit:g}")
        found.append(per_unit / sizes[_bare(unit or "")])
    return found


def write_calibration(counts: tuple[float, float], units: tuple[str, str]) -> bytes:
    """The page of a box with these counts per N and per N·m, which it states in these units."""
    body = "".join(
        f"<{counts_tag}>{per_si * sizes[unit]:.15g}</{counts_tag}><{unit_tag}>{unit}</{unit_tag}>"
        for (counts_tag, unit_tag, sizes), per_si, unit in zip(
            _CALIBRATION, counts, units, strict=True
        )
    )
    return f"<netft><prodname>Virtual Net F/T</prodname>{body}</netft>".encode()


def _bare(unit: str) -> str:
    """Boxes write both `N-m` and `Nm`."""
    return unit.strip().replace("-", "")
