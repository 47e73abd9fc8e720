import pint
import pytest
from pytest import approx

from hybridsim.blocks.units import TABLE, parse_unit

IN_PINT = {
    "1": "",
    "°": "deg",
    "rev": "turn",
    "Hz": "turn/s",
    "kHz": "kiloturn/s",
    **{p + u: f"{p}N*{r}" for p in ("", "m", "k", "M") for u, r in (("Nm", "m"), ("Ns", "s"))},
    **{p + "Nms": f"{p}N*m*s" for p in ("", "k")},
}


def test_every_factor_and_dimension_is_pints():
    registry = pint.UnitRegistry()
    for name, unit in TABLE.items():
        wanted = registry.Quantity(1, IN_PINT.get(name, name)).to_base_units()
        powers = dict(wanted.unit_items())
        assert unit.factor == approx(wanted.magnitude, rel=1e-14), name
        assert unit.powers == tuple(
            powers.get(b, 0) for b in ("kilogram", "meter", "second", "radian")
        )


@pytest.mark.parametrize(
    ("spellings", "powers"),
    [
        (["N·m/rad", "Nm/rad", "N m/rad", "N*m/rad", "N.m/rad"], (1, 2, -2, -1)),
        (["kg m^2", "kg·m²", "kg*m**2"], (1, 2, 0, 0)),
        (["m/(N·s)", "m/N/s", "m/(N s)"], (-1, 0, 1, 0)),
        (["1/s", "/s", "s^-1", "s⁻¹"], (0, 0, -1, 0)),
    ],
)
def test_spellings(spellings, powers):
    assert {(parse_unit(s).factor, parse_unit(s).powers) for s in spellings} == {(1, powers)}


@pytest.mark.parametrize("text", ["m/N s", "k", "t", "m//s", "", "m^", "N/Hz", "1 m"])
def test_what_is_unclear_is_no_unit(text):
    assert parse_unit(text) is None
