"""The samplers and distributions, against scipy.stats."""

import math

import numpy as np
import pytest
from campaigns import DECAY, campaign, refusal
from helpers import write
from scipy import stats
from scipy.spatial.transform import Rotation
from scipy.stats import qmc

from hybridsim.runner import batch
from hybridsim.runner.campaign.design.definition import Campaign
from hybridsim.runner.campaign.design.sampling import shuffled

RUNS = 4096
LOG_SPREAD = math.sqrt(math.log(1 + 0.25))


def draws(text, runs=RUNS, model=DECAY):
    design = Campaign(campaign(text, model, runs=runs)).design
    return design.draws(0, design.runs)


def truncated(distribution, low, high):
    first, last = distribution.cdf([low, high])
    return lambda x: (distribution.cdf(x) - first) / (last - first)


@pytest.mark.parametrize(
    ("written", "cdf"),
    [
        ("uniform: [-1, 3]", stats.uniform(-1, 4).cdf),
        ("loguniform: [0.01, 50]", stats.loguniform(0.01, 50).cdf),
        ("normal: [25, 2]", stats.norm(25, 2).cdf),
        ("lognormal: [4, 2]", stats.lognorm(LOG_SPREAD, scale=4 / math.sqrt(1.25)).cdf),
        ("triangular: [1, 2, 5]", stats.triang(0.25, 1, 4).cdf),
        ("triangular: [1, 1, 5]", stats.triang(0, 1, 4).cdf),
        ("triangular: [1, 5, 5]", stats.triang(1, 1, 4).cdf),
        ("normal: [25, 2], min: 24, max: 30", stats.truncnorm(-0.5, 2.5, 25, 2).cdf),
        ("normal: [0, 1], min: 12", stats.truncnorm(12, np.inf).cdf),
        ("normal: [0, 1], max: -12", stats.truncnorm(-np.inf, -12).cdf),
        ("triangular: [1, 2, 5], max: 3", truncated(stats.triang(0.25, 1, 4), 1, 3)),
        (
            "lognormal: [4, 2], min: 5",
            truncated(stats.lognorm(LOG_SPREAD, scale=4 / math.sqrt(1.25)), 5, np.inf),
        ),
    ],
)
def test_a_distribution_is_that_of_scipy(written, cdf):
    text = f"vary: {{spare: {{{written}}}}}\n"
    assert stats.kstest(draws(text)["spare"], cdf).pvalue > 1e-3
    # One draw in each band of equal probability pins the whole curve, far more tightly.
    banded = draws(text + "sampling: latin_hypercube")["spare"]
    assert np.array_equal(np.sort(np.floor(cdf(banded) * RUNS)), np.arange(RUNS))


def test_a_lognormal_has_the_mean_and_deviation_that_were_written():
    values = draws("vary: {spare: {lognormal: [4, 1]}}\nsampling: sobol")["spare"]
    assert (values.mean(), values.std()) == pytest.approx((4, 1), rel=5e-3)


def test_a_choice_follows_its_weights():
    values = draws("vary: {start: {choice: [1 mm, 2 m, 5 cm], weights: [1, 2, 5]}}")["start"]
    counts = [np.sum(values == option) for option in (0.001, 2, 0.05)]
    assert stats.chisquare(counts, RUNS * np.array([1, 2, 5]) / 8).pvalue > 1e-3


@pytest.mark.parametrize("sampling", ["random", "latin_hypercube", "sobol"])
def test_elements_and_names_are_independent(sampling):
    found = draws(f"sampling: {sampling}\nvary: {{offset: &u {{uniform: [0, 1]}}, spare: *u}}")
    points = np.column_stack([found["offset"], found["spare"]])
    for a in range(4):
        for b in range(a):
            table = np.histogram2d(points[:, a], points[:, b], 8, [[0, 1], [0, 1]])[0]
            assert stats.chisquare(table.ravel()).pvalue > 1e-4


def test_successive_random_runs_are_uncorrelated():
    values = draws("vary: {spare: {uniform: [0, 1]}}")["spare"]
    assert stats.pearsonr(values[1:], values[:-1]).pvalue > 1e-3


def test_sobol_points_are_those_of_scipy_in_any_chunks():
    text = "sampling: sobol\nseed: 7\nvary: {offset: {uniform: [0, 1]}}"
    design, expected = Campaign(campaign(text, runs=256)).design, qmc.Sobol(3, rng=7).random(256)
    for first, count in ((100, 156), (0, 3), (3, 97)):
        found = design.draws(first, count)["offset"]
        assert found == pytest.approx(expected[first : first + count], abs=1e-9)


@pytest.mark.parametrize("size", [1, 2, 5, 16, 17, 1000])
def test_a_shuffle_is_a_permutation(size):
    assert sorted(shuffled(np.arange(size), size, np.uint64(3))) == list(range(size))


def test_a_grid_has_every_combination_and_its_ends():
    found = draws(
        """
        sampling: grid
        vary:
          rate: {loguniform: [1, 100], points: 3}
          spare: {choice: [7, 8]}
          start: {normal: [0, 1], points: 2}
        """,
        runs=None,
    )
    quartile = stats.norm.ppf(0.75)
    expected = [[r, c, s] for r in (1, 10, 100) for c in (7, 8) for s in (-quartile, quartile)]
    assert np.column_stack(list(found.values())) == pytest.approx(np.array(expected))


def test_a_grid_without_points_shares_the_runs():
    text = "sampling: grid\nvary: {rate: {uniform: [1, 2]}, start: {uniform: [1, 2]}}"
    result = batch(campaign(text, runs=30))
    assert result.runs == 25
    assert result.warnings == ["the grid has 25 runs, not 30"]


def test_correlation_is_met_and_keeps_each_distribution():
    found = draws("""
        vary: {rate: {normal: [5, 1]}, offset: {normal: [0, 2]}, spare: {uniform: [0, 1]}}
        correlation: [[rate, offset.1, -0.8], [rate, spare, 0.5]]
        """)
    assert stats.pearsonr(found["rate"], found["offset"][:, 1])[0] == pytest.approx(-0.8, abs=0.02)
    rank = 6 / math.pi * math.asin(0.5 / 2)
    assert stats.spearmanr(found["rate"], found["spare"])[0] == pytest.approx(rank, abs=0.04)
    assert stats.kstest(found["spare"], "uniform").pvalue > 1e-3
    assert stats.kstest(found["offset"][:, 1], stats.norm(0, 2).cdf).pvalue > 1e-3


def test_any_orientation_is_as_uniform_as_that_of_scipy():
    ours = Rotation.from_rotvec(draws("vary: {offset: {orientation: any}}")["offset"])
    theirs = Rotation.random(RUNS, rng=1)
    assert stats.ks_2samp(ours.magnitude(), theirs.magnitude()).pvalue > 1e-3
    for element in ours.as_matrix().reshape(-1, 9).T:  # each is uniform, by Archimedes
        assert stats.kstest(element, stats.uniform(-1, 2).cdf).pvalue > 1e-4


@pytest.mark.parametrize("degrees", [0.001, 60])
def test_a_limited_orientation_is_uniform_about_its_centre(degrees):
    text = f"vary: {{spare: {{orientation: {degrees} deg, around: 'rpy(0, 90 deg, 0)'}}}}"
    turns = Rotation.from_quat(draws(text)["spare"]) * Rotation.from_euler("y", -np.pi / 2)
    limit = math.radians(degrees)
    shares = (turns.magnitude() - np.sin(turns.magnitude())) / (limit - math.sin(limit))
    assert stats.kstest(shares, "uniform").pvalue > 1e-3


def test_roll_pitch_and_yaw_are_those_of_the_diagrams():
    model = """
        parameters: {angles: [0, 0, 0]}
        metrics: {turn: "final(norm(rotation_vector(rpy(angles[0], angles[1], angles[2]))))"}
        """
    angles = batch(campaign("vary: {angles: {orientation: 1, as: rpy}}", model))
    vectors = draws("vary: {angles: {orientation: 1}}", 40, model)["angles"]
    assert angles["model"]["turn"] == pytest.approx(np.linalg.norm(vectors, axis=1))


def test_units_vectors_and_expressions_of_parameters():
    found = draws("""
        vary:
          start: {uniform: [0.5 * start, 750 mm]}
          offset: {uniform: [[0, 5, 1 in], [1, 5, 2 in]]}
        """)
    assert (found["start"].min(), found["start"].max()) == pytest.approx((0.5, 0.75), abs=1e-3)
    assert found["offset"].min(axis=0) == pytest.approx([0, 5, 0.0254], abs=2e-3)
    assert found["offset"].max(axis=0) == pytest.approx([1, 5, 0.0508], abs=2e-3)


def test_one_more_varied_name_leaves_the_other_draws():
    alone = draws("vary: {rate: {uniform: [1, 2]}}")
    both = draws("vary: {start: {normal: [1, 2]}, rate: {uniform: [1, 2]}}")
    assert np.array_equal(alone["rate"], both["rate"])


@pytest.mark.parametrize(
    "table",
    [
        "case,rate,start (mm),offset[2],solver\na,1.5,900,0,rk4\nb,3,9,0.25,heun\n",
        "\ufeffMine\r\n\r\nRate;start [mm];offset.2;solver\r\n1,5;900;0;rk4\r\n3;9;0,25;heun\r\n",
        "rate\tstart\toffset[2]\tsolver\n1.5\t90 cm\t0\trk4\n3 1/s\t9 mm\t0.25\theun\n",
    ],
)
def test_a_table_of_cases_gives_a_run_for_each_row(table):
    write("cases.csv", table)
    result = batch(campaign("cases: cases.csv", runs=None))
    assert result.parameters["start"].tolist() == [0.9, 0.009]
    assert result.parameters["solver"].tolist() == ["rk4", "heun"]
    heun = (1 - 0.03 + 0.03**2 / 2) ** 100
    assert result["model"]["last"] == pytest.approx([0.9 * math.exp(-1.5), 0.509 * heun], 1e-8)


def test_cases_repeat_under_random_draws():
    write("cases.csv", "rate\n1\n2\n3\n")
    found = draws("cases: cases.csv\nvary: {start: {uniform: [0, 1]}}", runs=6)
    assert found["rate"].tolist() == [1, 2, 3, 1, 2, 3]
    assert len(set(found["start"])) == 6


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("rat,start\n1,2\n", ["cases.csv:1:1", "Did you mean `rate`"]),
        ("rate,start\n1,2\n3,\n", ["cases.csv:3", "no value"]),
        ("rate,start (kg)\n1,2\n", ["cases.csv:1:6", "is in m, not in kg"]),
        ("rate,start (furlong)\n1,2\n", ["`furlong` is not a unit"]),
        ("1,2\n3,4\n", ["names its columns"]),
        ("rate,rate\n1,2\n", ["two columns"]),
    ],
)
def test_a_bad_table_is_refused_at_its_cell(table, words):
    write("cases.csv", table)
    message = refusal("cases: cases.csv", runs=None)
    assert all(word in message for word in words), message
