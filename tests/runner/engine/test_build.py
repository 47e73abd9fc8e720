"""New values for a compiled diagram, and the names by which they find their place."""

import numpy as np
import pytest
from helpers import cli, diagram, write
from pytest import approx

from hybridsim.runner import InputError, analyze, batch, compare, run
from hybridsim.runner.diagram.load import load
from hybridsim.runner.engine.build import Build
from hybridsim.runner.engine.builds import Builds
from hybridsim.runner.pages.live.session import Session

# x' = (gains[0] - gains[1]) x + mix[0, 1] x, which is stable while that rate is below zero.
GROWTH = """
parameters:
  gains: GAINS
  mix: [[0, 0], [0, 0]]
blocks:
  x: {type: integrator, initial: 1, input: "(gains[0] - gains[1] + mix[0, 1]) * x"}
log: [x]
metrics: {last: final(x)}
"""

SPELLINGS = pytest.mark.parametrize("name", ["gains[1]", "gains.1", "parameters.gains[1]"])


def growth(gains="[1, 2]"):
    return diagram(GROWTH.replace("GAINS", gains))


@SPELLINGS
def test_an_element_is_set_and_swept_in_any_spelling(name):
    file = growth()
    assert run(file, set={name: 3}).metrics["last"] == approx(np.exp(-2))
    assert cli("run", file, "--set", f"{name}=4", "--json").json["metrics"]["last"] == approx(
        np.exp(-3)
    )
    swept = cli("compare", file, "--sweep", f"{name}=3,5", "--json").json["cases"]
    found = [case["runs"]["diagram"]["metrics"]["last"] for case in swept]
    assert found == approx(np.exp([-2, -4]))


@SPELLINGS
def test_an_element_is_varied_in_any_spelling(name):
    growth()
    write("cases.csv", f"{name}\n3\n5\n")
    for how in ("cases: cases.csv", f"sampling: grid\nvary: {{'{name}': {{choice: [3, 5]}}}}"):
        campaign = write("campaign.yaml", f"diagram: diagram.yaml\nset: {{'gains[0]': 2}}\n{how}")
        result = batch(campaign)
        assert result["diagram"]["last"] == approx(np.exp([-1, -3]))
        assert not result.warnings


@SPELLINGS
def test_an_element_has_limits_and_maps_in_any_spelling(name):
    result = analyze(growth(), limit=(name, 0.2, 3))
    assert (result.limit.present, result.limit.value) == approx((2, 1))
    plane = analyze(growth(), map=[(name, 0.3, 3), ("mix[0, 1]", 0.1, 1)], points=3).map
    assert plane.growth_rate == approx(1 - plane.x + plane.y[:, None])


@pytest.mark.parametrize("name", ["gains[1]", "gains.1"])
def test_a_slider_takes_either_spelling(name):
    session = Session(growth(), {"gains.1": 9})
    shown = session.run({name: "3", "mix.0.1": "0.5"})
    assert f"{np.exp(-1.5):.5g}" in shown["tables"]
    assert "stable" in session.stability({name: "3", "mix[0, 1]": "0.5"})["verdicts"]
    assert "grows at 2 1/s" in session.stability({name: "3", "mix[0, 1]": "4"})["verdicts"]


@pytest.mark.parametrize("name", ["mix[0, 1]", "mix[0][1]", "mix.0.1"])
def test_an_element_of_a_matrix_goes_by_row_and_column(name):
    assert run(growth(), set={name: 0.5}).metrics["last"] == approx(np.exp(-0.5))
    write("cases.csv", f'"{name}",gains.0\n0.25,1\n0.5,1.25\n')
    result = batch(write("campaign.yaml", "diagram: diagram.yaml\ncases: cases.csv"))
    assert result["diagram"]["last"] == approx(np.exp([-0.75, -0.25]))


def test_an_element_cannot_be_set_in_one_spelling_and_varied_in_the_other():
    text = f"diagram: {growth()}\nruns: 2\nvary: {{gains.1: {{uniform: [1, 2]}}}}"
    with pytest.raises(InputError, match="both set and varied"):
        batch(write("campaign.yaml", text), set={"gains[1]": 3})


def test_an_element_is_set_where_the_vector_is_not_written_as_a_list():
    assert run(growth("zeros(2) + 1"), set={"gains[1]": 3}).metrics["last"] == approx(np.exp(-2))
    write("part.yaml", "parameters: {k: [1, 2]}\noutputs: {y: 'k[0] + 10 * k[1]'}\nblocks: {}")
    file = diagram("blocks: {part: {type: part.yaml}}\nlog: {y: part}")
    assert run(file, set={"blocks.part.k[1]": 5})["y"][-1] == 51


def test_the_later_of_two_overlapping_changes_wins():
    changes = {"gains": [5, 5], "gains[1]": 7}
    assert run(growth(), set=changes).metrics["last"] == approx(np.exp(-2))
    (case,) = compare(growth(), set=changes, sweep={"gains": [[1, 2]]}).cases
    assert case.runs["diagram"].metrics["last"] == approx(np.exp(-1))


@pytest.mark.parametrize(
    ("gains", "name", "value", "words"),
    [
        ("[1, 2]", "gains[2]", 1, "there is no `2`"),
        ("[1, 2]", "gains[-1]", 1, "nothing named"),
        ("[1, 2]", "gain[0]", 1, "nothing named"),
        ("[1 m, 2 m]", "gains[1]", "3 kg", "is in m, not in kg"),
        ("'mix[:, 0] + 1'", "gains[1]", 1, "expression of parameters"),
    ],
)
def test_a_wrong_element_is_refused(gains, name, value, words):
    with pytest.raises(InputError, match=words):
        load(growth(gains), {name: value})


def test_a_range_of_an_element_that_is_not_there_is_refused():
    with pytest.raises(InputError, match="there is no element"):
        analyze(growth(), limit=("gains.2", 0, 1))


HELD = """
parameters: {period: 0.1 s, rate: 1, lag: 0.5 s}
blocks:
  x: {type: integrator, input: rate}
  held: {type: hold, input: x, period: period}
  late: {type: delay, time: lag, input: x}
log: [held, late]
"""


def builds_of(text):
    file = diagram(text)
    return Builds(lambda changes: load(file, changes), Build, Build(load(file)))


def test_a_build_does_not_keep_the_values_that_it_was_made_for():
    builds = builds_of(HELD)
    other, _ = builds.find({"period": 0.2, "rate": 7})
    assert builds.find({"period": 0.2, "rate": 3})[0] is other
    build, values = builds.find({"period": 0.2})
    assert values[build.slots_of("rate")] == 1
    assert builds.find({"rate": 3})[0] is builds.made[0]


def test_draws_are_grouped_by_the_build_that_they_need():
    draws = {"period": np.array([0.1, 0.2, -1, 0.1, 0.2]), "rate": np.arange(5.0)}
    groups = list(builds_of(HELD).group(draws, 5))
    assert [rows.tolist() for _, rows, _ in groups] == [[0, 3], [1, 4], [2]]
    assert isinstance(groups[2][0], InputError)
    for build, rows, values in groups[:2]:
        assert values[:, build.slots_of("rate")].tolist() == rows.tolist()


def test_a_value_out_of_a_fields_range_is_refused_with_its_place():
    with pytest.raises(InputError, match="`time` must be") as caught:
        builds_of(HELD).find({"lag": -1})
    assert caught.value.place


def test_a_decision_that_is_nan_fits_only_another_nan():
    loaded = load(diagram("parameters: {a: -1}\nlog: {y: a * t}"))
    loaded.slots.decide(loaded.slots.by_name["a"].symbol ** 0.5)
    build = Build(loaded)
    assert build.fit({"a": np.array([-4.0, 4.0])}, 2)[0].tolist() == [True, False]
    assert build.values_with({"a": -4}) is not None


def test_the_first_build_outlasts_the_others():
    file = diagram(HELD)
    builds = Builds(lambda changes: load(file, changes), Build, first := Build(load(file)), most=3)
    for period in (0.2, 0.3, 0.4, 0.5):
        builds.find({"period": period})
    assert builds.made[0] is first
    assert [build.changes["period"] for build in builds.made[1:]] == [0.4, 0.5]
