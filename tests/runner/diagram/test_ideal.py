import pytest
from helpers import refusal, simulate

LAG = """
parameters: {lag: 0.1 s}
blocks: {late: {type: delay, time: lag, input: t}}
metrics: {last: final(late)}
"""


def test_ideal_values_change_no_run():
    assert simulate(LAG + "ideal: {lag: 0 s}").metrics["last"] == pytest.approx(0.9)


@pytest.mark.parametrize(
    ("ideal", "message"),
    [
        ("{lagg: 0}", "`ideal` names `lagg`"),
        ("{metrics.last: 0}", "`ideal` names `metrics.last`"),
        ("{lag: 0 kg}", "`lag` is in s, not in kg"),
        ("{lag: none}", "is no number"),
        ("[lag]", "must be a mapping"),
    ],
)
def test_bad_ideal_values(ideal, message):
    assert message in refusal(f"{LAG}ideal: {ideal}")
