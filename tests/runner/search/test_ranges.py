import numpy as np
import pytest

from hybridsim.runner import InputError
from hybridsim.runner.search.ranges import read_ranges, values_at
from hybridsim.runner.search.values import campaign_of

SAMPLED = {
    "step": "1 ms",
    "duration": "10 ms",
    "parameters": {"gap": "2 mm", "gain": 5, "period": "2 ms"},
    "blocks": {"held": {"type": "hold", "period": "period", "input": "gain * gap * t"}},
}


def ranges(over):
    return read_ranges(campaign_of(SAMPLED, {}, None, None), over)


def test_ranges_have_units_and_are_spaced_by_ratios_or_in_whole_steps_where_they_must():
    found = ranges({"gap": ("1 mm", "3mm"), "gain": (1, 100), "period": ("1 ms", "4.4 ms")})
    values = values_at(found, np.array([[0.0] * 3, [0.5] * 3, [1.0] * 3]))
    assert values["gap"] == pytest.approx([0.001, 0.002, 0.003])
    assert values["gain"] == pytest.approx([1, 10, 100])
    assert values["period"] == pytest.approx([0.001, 0.003, 0.004])


@pytest.mark.parametrize(
    ("over", "message"),
    [
        ([], "at least one"),
        ([("gian", 1, 2)], "`gain`"),
        ([("gain", 1)], "two ends"),
        ([("gain", 1, 1)], "different finite ends"),
        ([("gain", 1, "inf")], "different finite ends"),
        ([("gap", "1 s", "2 s")], "gap"),
        ([("gain", 1, 2), ("gain", 2, 3)], "twice"),
        ([("period", "1.2 ms", "1.8 ms")], "multiple of 0.001"),
    ],
)
def test_a_bad_range_is_refused(over, message):
    with pytest.raises(InputError, match=message):
        ranges(over)
