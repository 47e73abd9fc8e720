"""Each row of a table of cases is run with the value that was meant, or is spoken of."""

import pytest
from helpers import diagram, write
from pytest import approx

from hybridsim.runner import InputError, batch

DIAGRAM = "parameters: {gap: 1 mm, wide: 4 mm}\nblocks: {}\nmetrics: {m: gap}"


def cases(text, model=DIAGRAM):
    write("cases.csv", text)
    path = diagram(model.replace("{}", "{x: {type: integrator, input: 1}}"), step="0.5 s")
    result = batch(write("campaign.yaml", f"diagram: {path}\ncases: cases.csv"))
    return result["diagram"].metrics["m"].tolist(), result.warnings


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("case,gap (in)\na,0.1\nb,1/8\n", [0.00254, 0.003175]),
        ("case,gap (in)\na,1/8\nb,1 1/2\nc,1\nd,2\n", [0.003175, 0.0381, 0.0254, 0.0508]),
        ("case,gap (mm)\nmin,1+2\nb,sqrt(4)\nc,1 cm\nd,wide / 2\n", [0.003, 0.002, 0.01, 0.002]),
        ("case;gap (mm)\na;1,5\nb;2,25\nc;1/4\n", [0.0015, 0.00225, 0.00025]),
        ("CASE,GAP (MM)\na,1\nb,2\n", [0.001, 0.002]),
        ("Tolerances, gap\ncase,gap\n-,millimetres\na,1\n# in doubt, ask\nb,2\n", [0.001, 0.002]),
        ('case,gap (mm)\n"#1",1\n', [0.001]),
    ],
)
def test_the_unit_of_a_heading_is_that_of_the_whole_cell(text, values):
    assert cases(text) == (approx(values), [])


@pytest.mark.parametrize(
    ("text", "values"), [("gap (%)\n5%\n10\n7 %\n", [0.05, 0.1, 0.07]), ("gap (KG)\n2\n", [2])]
)
def test_per_cent_and_capitals(text, values):
    assert cases(text, DIAGRAM.replace("1 mm", "1"))[0] == approx(values)


@pytest.mark.parametrize(
    ("rows", "count", "words"),
    [
        ("a,1\nb,2\n#3 worst,900", 2, "cases.csv:4:1: the row `#3 worst,900` is skipped"),
        ("%10 more,9\na,1\nb,2", 2, "cases.csv:2:1: the row `%10 more,9` is skipped"),
        ("a,1\nb,2\nTotal,3", 3, "cases.csv:4:1: the row `Total` is run as a case"),
        ("a,1\nb,2\n,3", 3, "cases.csv:4:1: the last row is the sum of the others"),
    ],
)
def test_a_row_that_is_dropped_or_added_warns(rows, count, words):
    values, (warning,) = cases(f"case,gap (mm)\n{rows}\n")
    assert len(values) == count and warning.startswith(words)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("worst,\na,1\nb,2", "cases.csv:2:7: `gap` has no value"),
        ("min,\na,1\nb,2", "cases.csv:2:5: `gap` has no value"),
        ("worst,tbd\na,1\nb,2", "cases.csv:2:7: `tbd` in `gap` is not a number"),
        ("a,1\ncase,gap (mm)\nb,2", "cases.csv:3:6: `gap (mm)` in `gap` is not a number"),
        ("a,1\nb,1/8/2025", "cases.csv:3:3: `1/8/2025` in `gap` looks like a date"),
    ],
)
def test_a_row_without_a_value_is_refused(rows, words):
    with pytest.raises(InputError) as caught:
        cases(f"case,gap (mm)\n{rows}\n")
    assert str(caught.value).startswith(words)
