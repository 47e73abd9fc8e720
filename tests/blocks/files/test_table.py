import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hybridsim.blocks.fields import BlockError, File
from hybridsim.blocks.files.tables.table import TextTable


def table(text, encoding="utf-8"):
    return TextTable(File("a.csv", text.encode(encoding)))


def numbers(read, name):
    return read.numbers(read.find(name)).tolist()


FORMS = {
    "plain": "t,f\n0,-1234.5\n0.5,2\n",
    "semicolons": "t;f\r\n0;-1234,5\r\n0,5;2\r\n",
    "tabs": "t\tf\n0\t-1234,5\n0,5\t2",
    "spaces": "# t [s]   f [N]\n 0  -1234.5\n 0.5   2\n",
    "title": "Test 7, rig B, day 2\n\nt,f\n0,-1234.5\n0.5,2\n",
    "details": "Operator,B\nRate,1000\nGain,2\nt,f\n0,-1234.5\n0.5,2\n",
    "units row": "t,f\n[s],[N]\n0,-1234.5\n0.5,2\n",
    "dashes for units": "t,f\n-,-\n0,-1234.5\n0.5,2\n",
    "blank rows": "t,f,\n\n0,-1234.5,\n,,\n  \n# paused\n0.5,2,\n,,\n",
    "quoted": '"t\n(s)","f"\n"0","-1.234,5"\n"0,5","2"\n',
    "grouped": 't,f\n0,"-1,234.5"\n0.5,2\n',
    "typeset": "sep=;\nT ; F\n0;−1\u202f234,5\n5E-1;+２\n",
    "accountant": "t,f\n0,(1234.5)\n.5,2.\n",
    "other columns": "note,f,t\nstart,-1234.5,0\n,2,0.5\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_every_way_to_save_a_table_reads_the_same(form):
    read = table(FORMS[form])
    assert (numbers(read, "t"), numbers(read, "f")) == ([0, 0.5], [-1234.5, 2])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(encoding):
    assert table("Weg (µm);t\n1,5;0\n", encoding).find("weg").unit == "µm"


@pytest.mark.parametrize("separator, mark", [",.", ";,", ";.", "\t,", " ."])
def test_long_tables_keep_every_digit(separator, mark):
    values = np.random.default_rng(0).normal(size=(500, 2)) * [1, 1e4]
    rows = [separator.join(repr(x).replace(".", mark) for x in row) for row in values.tolist()]
    read = table("\n".join([f"a{separator}b", *rows]))
    assert numbers(read, "b") == values[:, 1].tolist()


@pytest.mark.parametrize(
    "bad, words",
    [("1;", "no value"), ("1;NaN", "NaN"), ("1;2.5", "decimal mark"), ("1;2;3", "3 cells")],
)
@pytest.mark.parametrize("row", [3, 400])
def test_a_bad_cell_is_found_at_its_line_wherever_it_is(bad, words, row):
    rows = ["Title", "", "a;b", *["0,5;0,25"] * 500]
    rows[row + 3] = bad
    with pytest.raises(BlockError) as caught:
        numbers(table("\n".join(rows)), "b")
    assert words in f"{caught.value} {caught.value.hint}"
    assert caught.value.at[1] == row + 4


@pytest.mark.parametrize(
    "text, words, line",
    [
        ("a;b\n1;1.500\n2;2.250\n", "could be 1.5 or 1500", 2),
        ('a,b\n1,"1,500"\n', "could be 1.5 or 1500", 2),
        ("a,b\nx,n/a\n1,2\n3,4\n", "n/a", None),
        ("a,b\n0,1,5\n1,2,5\n", "3 cells", 2),
        ("Title\nB,a,B \n1,2,3\n", "column 1 and 3", 2),
        ("a,b\n", "no rows", None),
        ("", "no rows", None),
        ("PK\x03\x04", "workbook", None),
    ],
)
def test_nothing_is_guessed(text, words, line):
    with pytest.raises(BlockError, match=words) as caught:
        numbers(table(text), "b")
    assert line is None or caught.value.at[1] == line


def test_names_and_units():
    read = table("a (kN/m),b [m/(N s)],c / ms,d in mm,q[0],e/f\n1,2,3,4,5,6\n")
    assert [(c.name, c.unit) for c in read.columns] == [
        ("a", "kN/m"), ("b", "m/(N s)"), ("c", "ms"), ("d", "mm"), ("q[0]", ""), ("e/f", ""),
    ]  # fmt: skip


def test_one_column_no_header_and_text():
    assert numbers(table("mass\n1,5\n2,25\n"), "mass") == [1.5, 2.25]
    assert numbers(table("0,1\n1,3\n"), "2") == [1, 3]
    read = table('mass,solver,q\n2 kg,rk4,"[1, 2]"\n3 kg,euler,"[3, 4]"\n')
    assert read.texts(read.find("q")) == ["[1, 2]", "[3, 4]"]


@settings(max_examples=300, deadline=None, database=None, derandomize=True)
@given(st.text('01.,;\t\n "#a-([e', max_size=40))
def test_any_text_gives_a_number_per_row_or_a_message(text):
    try:
        read = table(text)
        assert all(len(read.numbers(column)) == len(read) for column in read.columns)
    except BlockError as error:
        assert error.at is None or 1 <= error.at[1] <= text.count("\n") + 1
