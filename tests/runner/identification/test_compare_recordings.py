import h5py
import numpy as np
import pytest
from helpers import cli, diagram, write
from made_recordings import save

from hybridsim.runner import compare

TIME = np.linspace(0, 1, 41) ** 1.2


@pytest.fixture(autouse=True)
def simulated():
    diagram("log: {position: {signal: 2 * t, unit: m}, pair: '[t, -t]'}", "model.yaml")


@pytest.mark.parametrize("order", [1, -1])
def test_a_test_is_laid_over_its_simulation_either_way_round(order):
    save("test.csv", **{"Time (ms)": 1e3 * TIME, "Position [mm]": 2e3 * TIME + 5, "U (V)": TIME})
    case = compare(*["test.csv", "model.yaml"][::order], engine="reference").cases[0]
    (errors,) = case.errors.values()
    assert list(errors) == ["position"]
    assert (errors["position"].max, errors["position"].rms) == pytest.approx((0.005, 0.005))


def test_columns_are_mapped_and_the_time_is_shifted():
    with h5py.File("test.h5", "w") as file:
        file.update({"clock": TIME + 30, "a": TIME, "b": TIME + 0.25})
    options = ["--column", "pair=a,-b", "--time", "clock", "--start", "30 s", "--json"]
    outcome = cli("compare", "model.yaml", "test.h5", *options)
    assert outcome.code == 0
    assert outcome.json["cases"][0]["errors"]["test"]["pair"]["max"] == pytest.approx(0.25)


def test_two_recordings_and_a_report():
    save("monday.csv", t=TIME, Force=TIME)
    save("friday.csv", t=TIME, force=TIME + 3)
    assert compare("monday.csv", "friday.csv").cases[0].errors["friday"][
        "force"
    ].max == pytest.approx(3)
    save("test.csv", t=TIME, position=TIME)
    outcome = cli("compare", "test.csv", "model.yaml", "--report", "page.html")
    assert outcome.code == 0 and "recorded" in outcome.out
    with open("page.html", encoding="utf-8") as page:
        assert "position" in page.read()


@pytest.mark.parametrize(
    "text, options, words",
    [
        ("t,x\n0,0\n1,1\n", [], "--column SIGNAL=COLUMN"),
        ("t,x\n0,0\n1,1\n", ["--column", "positon=x"], "Did you mean `position`"),
        ("t,position (N)\n0,0\n1,1\n", [], "is in N"),
        ("t,pair\n0,0\n1,1\n", [], "has size 1"),
        ("t,position\n5,0\n6,1\n", [], "--start"),
        ("t,position\n0,0\n1,1\n", ["--start", "3 kg"], "must be a time"),
        ("t,position\n0,0\n1,1\n0.5,1\n", [], "test.csv:4:1: time runs backwards"),
        ("t,Position,Position\n0,0,0\n1,1,1\n", [], "test.csv:1:12"),
    ],
)
def test_what_cannot_be_compared_is_bad_input(text, options, words):
    outcome = cli("compare", write("test.csv", text), "model.yaml", *options)
    assert outcome.code == 2 and words in outcome.err
