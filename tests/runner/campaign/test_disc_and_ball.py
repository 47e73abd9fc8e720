import numpy as np
import pytest
from campaigns import DECAY, campaign, refusal
from scipy import stats

from hybridsim.runner import batch
from hybridsim.runner.campaign.design.definition import Campaign

MODEL = DECAY.replace("spare: 3", "spare: 3, shift: [0 m, 0 m]")


def design(entry):
    return Campaign(campaign(f"vary: {{{entry}}}", MODEL, runs=4000)).design


@pytest.mark.parametrize(("name", "form", "size"), [("shift", "disc", 2), ("offset", "ball", 3)])
def test_draws_are_those_of_a_box_with_its_corners_thrown_away(name, form, size):
    drawn = design(f"{name}: {{{form}: 20 mm, around: 1 m, min: 5 mm}}").draws(0, 4000)[name] - 1
    box = np.random.default_rng(0).uniform(-0.02, 0.02, (20000, size))
    kept = box[abs(np.linalg.norm(box, axis=1) - 0.0125) < 0.0075]
    for view in (lambda x: np.linalg.norm(x, axis=1), lambda x: x[:, -1], lambda x: x.sum(1)):
        assert stats.ks_2samp(view(drawn), view(kept)).pvalue > 0.01


def test_the_corners_of_the_unit_cube_are_the_centre_and_the_rim():
    corners = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 1], [1, 0.5, 0.25]])
    drawn = design("offset: {ball: 2, around: [1, 0, 0]}").at(corners, np.arange(4))["offset"]
    assert drawn == pytest.approx(np.array([[1, 0, 0], [1, 0, -2], [1, 0, 2], [1, 2, 0]]))


def test_a_batch_runs_on_a_ball():
    result = batch(campaign("vary: {offset: {ball: 0.5}}"), out="ball.h5")
    x, _, z = result.parameters["offset"].T
    assert result["model"]["last"] == pytest.approx((1 + x + 2 * z) * np.exp(-2), abs=1e-8)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("rate: {disc: 1}", "draws 2 numbers, and `rate` has 1"),
        ("offset: {disc: 1}", "draws 2 numbers, and `offset` has 3"),
        ("offset: {ball: 0}", "one radius, above 0"),
        ("offset: {ball: [1, 2, 3]}", "one radius, above 0"),
        ("offset: {ball: 1, min: 2}", "from 0 up to the radius"),
        ("offset: {ball: 1, around: [1, 2]}", "3 finite numbers"),
        ("shift: {disc: 5 mm, min: 1}", "could be in mm"),
        ("shift: {disc: 5 kg}", "kg"),
    ],
)
def test_bad_input(entry, message):
    assert message in refusal(f"vary: {{{entry}}}", MODEL)
