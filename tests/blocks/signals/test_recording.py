import os

import h5py
import numpy as np
import pytest
from helpers import refusal, simulate, write

from hybridsim.runner import replay


def played(text, settings="", name="a.csv", **options):
    if text:
        write(name, text)
    block = f"blocks: {{m: {{type: recording, file: {name}, {settings}}}}}\nlog: {{m: m}}"
    return simulate(block, **{"step": "250 ms", "engine": "reference"} | options)


def refused(text, settings="", name="a.csv"):
    if text:
        write(name, text)
    return refusal(f"blocks: {{m: {{type: recording, file: {name}, {settings}}}}}")


@pytest.mark.parametrize("engine", ["native", "reference"])
def test_it_is_a_straight_line_inside_each_step_and_holds_at_the_end(engine):
    write("a.csv", "time,v\n0,0\n0.2,1\n0.5,-2\n")
    result = simulate(
        """
        blocks: {v: {type: recording, file: a.csv}, x: {type: integrator, input: v}}
        log: {v: v, x: x}
        """,
        engine=engine,
    )
    assert result["v"] == pytest.approx(np.interp(result.time, [0, 0.2, 0.5], [0, 1, -2]))
    assert result["x"][-1] == pytest.approx(0.1 - 0.15 - 1, abs=1e-12)


@pytest.mark.parametrize(
    "text, settings",
    [
        ("Time (ms);Force [kN]\n0;0\n1000;0,004\n", ""),
        ("time_ms,force_kN\n0,0\n1000,0.004\n", "column: force"),
        ("time,force\nseconds,lbf\n0,0\n1,0.899235772\n", ""),
        ("a,b,c\n0,0,7\n1000,-0.004,7\n", "time: 'a [ms]', column: '-b [kN]'"),
        ("0 0\n1 4\n", ""),
        ("t,f\n1735689600,0\n1735689601,4\n", ""),
        ("t,f\n23:59:59.5,0\n00:00:00.5,4\n", ""),
        ("t,f\n2025-02-28T23:59:59.5Z,0\n2025-03-01 01:00:00.5+01:00,4\n", ""),
        ("t,f\n9,-4\n10,0\n11,4\n", "start: 10 s"),
    ],
)
def test_units_signs_and_clocks(text, settings):
    assert played(text, settings)["m"] == pytest.approx([0, 1, 2, 3, 4])


def test_vectors_and_their_unit():
    text = "t,f[1] (kN),f[0] (kN),x (mm)\n0,1,2,3\n1,1,2,3\n"
    result = played(text, "column: f")
    assert (result["m"][0].tolist(), result.units["m"]) == ([2000, 1000], "N")
    assert played(text, "column: [x, 'f[1]']")["m"][0].tolist() == [0.003, 1000]


def test_a_late_recording_warns_and_an_end_holds():
    result = played("t,f\n0.75,3\n0.8,4\n0.85,5\n", "end: 0.8 s")
    assert result["m"].tolist() == [3, 3, 3, 3, 4]
    assert "start: 0.75 s" in result.warnings[0]


@pytest.mark.parametrize(
    "text, settings, words",
    [
        ("T\n\nt,f\n0,0\n2,0\n\n1,0\n", "", "a.csv:7:1: time runs backwards"),
        ("t,f\n0,0\n1,0\n1,0\n", "", "a.csv:4:1: time stands still"),
        ("t,f\n0,0\n1,0\n2,0\n9,0\n10,0\n", "", "a.csv:5:1: there is a gap"),
        ("t,f\n0,0\n1,0\n3,0\n", "max_gap: 1.5 s", "a.csv:4:1: there is a gap"),
        ("t,f,F\n0,0,0\n1,0,0\n", "column: 'f!'", "a.csv:1:5: `f!` could be column 2 and 3"),
        ("t,time,f\n0,0,0\n1,1,0\n", "", "a.csv:1:3: the time could be"),
        ("a,f\n0,0\n1,0\n", "", "no column is named as the time"),
        ("t,f,x\n0,0,0\n1,0,0\n", "", "Add `column`; choose from: f, x"),
        ("t,force\n0,0\n1,0\n", "column: forse", "Did you mean `force`"),
        ("t,a (g)\n0,0\n1,0\n", "", "`a [SI]`"),
        ("t (N),f\n0,0\n1,0\n", "", "is in `N`"),
        ("t,f\n0,0\n", "", "two rows"),
        ("t,f\n9:00:00,\n9:00:01,1\n9:00:02,2\n", "", "`f` has no value in this row"),
        ("t,f\n9:00:00,odd\n9:00:01,1\n9:00:02,2\n", "", "a.csv:2:9: `odd` in `f` is not a"),
        ("t,f\n0,0\n1,0\n", "start: 2 s", "ends at 1 s"),
        ("t,f\n0,0\n1e7,0\n", "", "over the limit"),
    ],
)
def test_bad_recordings(text, settings, words):
    assert words in refused(text, settings)


def test_a_gap_can_be_bridged_and_a_strange_unit_taken_as_it_is():
    text = "t,a (V)\n0,0\n0.01,0.04\n0.02,0.08\n1,4\n"
    assert played(text, "max_gap: 1 s, column: 'a [SI]'")["m"] == pytest.approx([0, 1, 2, 3, 4])


def test_hdf5_as_other_programs_write_it():
    with h5py.File("a.h5", "w", userblock_size=512) as file:
        file["data/Time"] = [[0, 500, 1000]]
        file["data/Time"].attrs["Units"] = np.bytes_("ms")
        file["data/pose"] = [[0, 2, 4], [0, -2, -4]]
        file["rows"] = np.array([(0,), (2,), (4,)], [("load", "i2")])
        file["broken"] = [0, np.nan, 1]
        file["short"] = [0, 1]
    assert played("", "column: pose", "a.h5")["m"][1].tolist() == [1, -1]
    assert played("", "column: 'pose[1]'", "a.h5")["m"][1] == -1
    assert played("", "column: load", "a.h5")["m"][1] == 1
    assert "row 1" in refused("", "column: broken", "a.h5")
    assert "has 2 rows" in refused("", "column: short", "a.h5")
    os.truncate("a.h5", 900)
    assert "damaged" in refused("", "column: pose", "a.h5")


@pytest.mark.parametrize("way", ["link", "storage", "virtual"])
def test_hdf5_that_points_to_another_file_is_refused(way):
    with h5py.File("other.h5", "w") as file:
        file["f"] = [1.0, 2.0]
    np.array([1.0, 2.0]).tofile("raw.bin")
    with h5py.File("a.h5", "w") as file:
        file["time"] = [0.0, 1.0]
        if way == "link":
            file["f"] = h5py.ExternalLink("other.h5", "f")
        elif way == "storage":
            file.create_dataset("f", (2,), float, external="raw.bin")
        else:
            layout = h5py.VirtualLayout((2,), float)
            layout[:] = h5py.VirtualSource("other.h5", "f", (2,))
            file.create_virtual_dataset("f", layout)
    assert "points to another file" in refused("", "column: f", "a.h5")


def test_a_log_is_a_recording_and_replays_without_the_file():
    first = played("t,f (kN)\n0,0\n1,4\n", out="first.h5")
    os.remove("a.csv")
    assert replay("first.h5")["m"].tolist() == first["m"].tolist()
    again = played("", "column: m", "first.h5")
    assert (again["m"].tolist(), again.units["m"]) == ([0, 1000, 2000, 3000, 4000], "N")
