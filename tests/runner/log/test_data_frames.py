"""Results as tables of pandas."""

import sys

import numpy as np
import pytest
from helpers import diagram

from hybridsim.runner import InputError, batch, compare, run

pytest.importorskip("pandas")

RAMP = """
    parameters: {speed: 2 m/s, scale: [1, 2]}
    log: {x: {signal: speed * t, unit: m}, both: scale * t}
    metrics: {end: final(x)}
    requirements: {short: end < 3 m}
"""


@pytest.mark.parametrize("out", [None, "log.h5"])
def test_a_run_has_a_column_for_each_element(out):
    frame = run(diagram(RAMP), out=out).to_pandas()
    assert (frame.index.name, list(frame)) == ("time", ["x", "both[0]", "both[1]"])
    assert frame.loc[0.5].tolist() == [1, 0.5, 1]
    assert frame.attrs["units"]["x"] == "m"


def test_a_batch_has_a_row_for_each_run():
    vary = {"speed": {"uniform": [1, 5]}, "scale": {"uniform": [0, 1]}}
    frame = batch({"diagram": diagram(RAMP), "runs": 9, "vary": vary}).to_pandas()
    assert frame.index.tolist() == list(range(9)) and "scale[1]" in frame
    assert frame["diagram.end"].tolist() == frame["speed"].tolist()
    assert frame["passed"].tolist() == (frame["speed"] < 3).tolist()
    assert set(frame["diagram.status"]) == {"passed", "failed"}


def test_a_comparison_has_a_row_for_each_run_and_point():
    quick = {"extends": diagram(RAMP), "log": {"x": {"signal": "2 * speed * t"}}}
    frame = compare("diagram.yaml", quick, sweep={"speed": [1, 2]}).to_pandas()
    assert frame[["speed", "label", "end", "short"]].to_numpy().tolist() == [
        ["1", "diagram", 1, True],
        ["1", "mapping", 2, True],
        ["2", "diagram", 2, True],
        ["2", "mapping", 4, False],
    ]
    assert frame["x.max"].tolist() == pytest.approx([np.nan, 1, np.nan, 2], nan_ok=True)


def test_the_extra_is_named_if_it_is_missing(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(InputError, match=r"hybridsim\[pandas\]"):
        run(diagram(RAMP)).to_pandas()
