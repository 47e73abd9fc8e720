"""Recordings as instruments and loggers export them. In each, `f` climbs from 0 to 4 in 1 s."""

import pytest
from pytest import approx

from hybridsim.blocks.fields import BlockError, File
from hybridsim.blocks.files.tables.recorded import RecordedSignals


def read(text, column="f", **options):
    return RecordedSignals(File("a.csv", text.encode()), **options).channel(column)


def climbs(channel):
    assert channel.time == approx([0, 0.5, 1], abs=1e-12) and channel.values == approx([0, 2, 4])
    assert [str(warning) for warning in channel.warnings] == []


def stamped(heading, *stamps):
    return f"{heading};f\n" + "".join(f"{t};{2 * i}\n" for i, t in enumerate(stamps))


HEADINGS = {
    1: "t|TIME_S|Time (Seconds)|time_secs|second|x-axis|X_Value|elapsed|Zeit [s]|Relative Time",
    1e3: "TIME_MS|Time (MS)|timeMs|timems|time_msec|time-ms|time.ms|t_ms|millis|ms|Time in ms"
    "|time_in_ms|Time in milliseconds|Elapsed (mSec)|elapsed_millis|Time/ms|timestampMs|T [mS]",
    1e4: "time_100us|time [0.1 ms]",
    1e6: "TimeUS|time_usec|Time (µs)|time_µs|micros|TIME [US]|timestamp_micros",
    1e9: "TIME_NS|Time (NS)|timestamp [ns]|stamp_nanos|time_nanoseconds",
    1 / 60: "time_min|Time (Minutes)",
    1 / 3600: "Time (h)|time_hours|TIME_HR",
}


@pytest.mark.parametrize("per_second", HEADINGS)
def test_the_unit_of_time_in_any_spelling(per_second):
    for heading in HEADINGS[per_second].split("|"):
        climbs(read(stamped(heading, 0, repr(per_second / 2), repr(per_second))))


@pytest.mark.parametrize("digits", [0, 3, 6, 9])
@pytest.mark.parametrize("heading", ["%time", "timestamp", "field.header.stamp"])
def test_unix_time_in_any_unit(heading, digits):
    first, half = 1712000000 * 10**digits + 123 * bool(digits), 10**digits // 2 or 0.5
    climbs(read(stamped(heading, first, first + half, first + 2 * half)))


@pytest.mark.parametrize(
    "stamps",
    [
        "03/25/2025 14:02:07|03/25/2025 14:02:07.5|03/25/2025 14:02:08",
        "25.03.2025 14:02:07,000|25.03.2025 14:02:07,500|25.03.2025 14:02:08,000",
        "1/2/2025 11:59:59.5 PM|1/3/2025 12:00:00 AM|1/3/2025 12:00:00.5 AM",
        "01/02/25 23:59:59.5|02/02/25 00:00:00|02/02/25 00:00:00.5",
        "31-Dec-2024 23:59:59.500|01-Jan-2025 00:00:00.000|01-Jan-2025 00:00:00.500",
        "2025/03/25 14:02:07:000|2025/03/25 14:02:07:500|2025/03/25 14:02:08:000",
        "2025-03-25 14:02:07 UTC|2025-03-25T09:02:07.5-0500|2025-03-25_14:02:08Z",
        "12:59:59.5 PM|1:00:00 PM|1:00:00.5 PM",
        "0 days 00:00:00|0 days 00:00:00.500000|0 days 00:00:01",
        "59:59.0|59:59.5|60:00.0",
    ],
)
def test_dates_and_times_of_day(stamps):
    climbs(read(stamped("DateTime", *stamps.split("|"))))


def test_a_stamp_without_seconds_is_hours_and_minutes():
    assert read(stamped("time", "3/25/2025 14:02", "3/25/2025 14:03")).time.tolist() == [0, 60]


def labview(units, names, rows, x_columns="One"):
    lines = [
        *("LabVIEW Measurement,", "Writer_Version,2", f"X_Columns,{x_columns}"),
        *("Date,2025/03/25", "Time,14:02:07.125", "***End_of_Header***,", ",", "Channels,1,"),
        *("Samples,3,", f"Y_Unit_Label,{units},", "X0,0.0,", "Delta_X,0.5,"),
        *("***End_of_Header***,,", f"X_Value,{names},Comment", *rows.split()),
    ]
    return "\n".join(lines).replace(",", "\t")


EXPORTS = {
    "LabVIEW, one channel": labview("N", "f", "0.0,0 0.5,2 1.0,4"),
    "LabVIEW, kN": labview("mm,kN", "x,f", "0.0,1,0 0.5,1,0.002 1.0,1,0.004"),
    "LabVIEW, volts": labview("Volts", "f", "0.0,0 0.5,2 1.0,4"),
    "LabVIEW, no times": labview("N", "f", ",0 ,2 ,4", "No"),
    "LabVIEW, two times": labview(
        "m,,kN", "x,X_Value,f", "0,1,0,0 2,1,0.5,0.002 4,1,1,0.004", "Multi"
    ),
    "Rigol": "X,f,Start,Increment,\nSequence,Volt,-1.0e+00,5.0e-01\n2,0,\n3,2,\n4,4,\n",
    "Tektronix": "Model,X\nHorizontal Units,ms\nRecord Length,3\nVertical Units,V\n,\nLabel,\n"
    "TIME,f\n0,0\n500,2\n1000,4\n",
    "scope": "Time,f\n(ms),(mV)\n\n0,0\n500,2000\n1000,4000\n",
    "many details": "Gain,1\nRange,2\nBits,3\nDay,4\nRig,5\nt,f\n0,0\n0.5,2\n1,4\n",
    "a rate": "Sample Rate: 2 Hz\nOperator: B\nx,f\n1,0\n1,2\n1,4\n",
    "an interval": "Sampling interval (ms);500\nx;f\n1;0\n1;2\n1;4\n",
    "units above": "Unit,kN\ntime,f\n0,0\n0.5,0.002\n1,0.004\n",
    "labelled units": "time,f\nUnit,kN\n0,0\n0.5,0.002\n1,0.004\n",
    "capitals": "TIME,F\nSECONDS,KN\n0,0\n0.5,0.002\n1,0.004\n",
    "capital suffix": "TIME_MS,F_KN\n0,0\n500,0.002\n1000,0.004\n",
    "a rate's suffix": "t,f_mm_per_s\n0,0\n0.5,2000\n1,4000\n",
    "ROS stamp": "stamp.sec,stamp.nanosec,f\n1712000000,500000000,0\n1712000001,0,2\n"
    "1712000001,500000000,4\n",
    "topics in turn": "__time,f,x\n0,0,\n0.2,,1\n0.5,2,\n0.7,,1\n1,4,\n",
    "topics at one time": "t,x,f\n0,1,\n0,,0\n0.5,1,\n0.5,,2\n1,1,\n1,,4\n",
    "topic after topic": "t,x,f\n0,1,NaN\n1,1,NaN\n0,NaN,0\n0.5,NaN,2\n1,NaN,4\n",
    "a slower channel": "t,x,f\n0,1,0\n0.25,1,\n0.5,1,2\n0.75,1,\n1,1,4\n",
    "a time each": "Time,x,Time,f\n0,1,0,0\n1,1,0.5,2\n2,1,1,4\n3,1,,\n4,1,,\n",
}


@pytest.mark.parametrize("export", EXPORTS)
def test_exports(export):
    climbs(read(EXPORTS[export]))


def test_an_oscilloscope_with_numbers_for_names():
    text = "x-axis,1,2\nsecond,Volt,Volt\n+0.0E+00,1,0\n+500.0E-03,1,2\n+1.0E+00,1,4\n"
    climbs(read(text, "3"))
    climbs(read(text, "3", time="second"))


def test_topics_are_joined_over_the_time_that_both_cover():
    both = read("t,f,x\n0,0,\n0.25,,10\n0.5,2,\n0.75,,30\n1,4,\n", "f, x")
    assert both.time.tolist() == [0.25, 0.5, 0.75]
    assert both.values.tolist() == [[1, 10], [2, 20], [3, 30]]


@pytest.mark.parametrize(
    "text", ["x,f\n1,0\n1,2\n1,4\n", "time,f\n9:00:00,0\n9:00:00,2\n9:00:01,4"]
)
def test_a_sample_period_gives_the_time(text):
    climbs(read(text, sample_period=0.5))


def test_faults_of_the_time_count_only_inside_the_span():
    text = "t,f\n-9,7\n-9,7\n0,0\n0.5,2\n1,4\n1,7\n"
    climbs(read(text, span=(0, 1)))
    for span in [(0, None), (-9.5, 1)]:
        with pytest.raises(BlockError, match="stands still"):
            read(text, span=span)
    with pytest.raises(BlockError, match="backwards"):
        read("t,f\n0,0\n1,1\n2,2\n0,5\n1,6\n2,7\n", span=(0.5, None))


@pytest.mark.parametrize(
    ("text", "words", "line"),
    [
        ("t,f\n0,0\n#0.5,9\n1,4\n", "the row `#0.5,9` is skipped", 3),
        ("t,f\nstarted\n0,0\n1,4\n", "the row `started` is skipped", 2),
        ("t,f\n0,0\n10,2\n20,4\n", "the samples are 10 s apart", 1),
        ("t,f\n638474000000000000,0\n638474000000010240,2\n", "the time has no unit", 1),
        ("t,f\n45717.5,0\n45717.500005787,2\n", "day numbers, they are 0.5 s apart", 1),
        ("Force Units: kN\nt,f\n0,0\n1,4\n", "`force units: kN`", 2),
        ("Counts per Unit Force: 1000\nt,f\n0,0\n1,4\n", "counts per unit force", 2),
        (labview("g", "f", "0,0 1,4"), "`g`, the unit of `f`", 14),
        ("t,topic,f\n0,a,0\n0.5,b,9\n1,a,4\n", "mixes the rows of 2 values of `topic`", 1),
        ("Sample rate: 2 Hz\nf\n0\n1\n\n3\n", "does not count for the time", 6),
        ("t,load (lb)\n0,0\n1,4\n", "is read as a mass", 1),
    ],
)
def test_a_doubtful_reading_warns_at_its_line(text, words, line):
    (warning,) = read(text, "load" if "load" in text else "f").warnings
    assert words in str(warning) and warning.at[1] == line


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("t,x,f\n0,1,0\n1,1,1\n2,1,\n3,1,3\n4,1,4\n", "no value in this row"),
        ("t,x,f\n0,,0\n1,1,\n2,,oops\n3,1,\n4,,4\n", "`oops` in `f` is not a number"),
        ("t,x,f\n0,,0\n1,1,\n,,2\n3,1,\n4,,4\n", "no value in this row"),
        ("t,f (nm)\n0,0\n1,4\n", "unknown"),
        ("t,f (MJ)\n0,0\n1,4\n", "unknown"),
        ("t (ticks),f\n0,0\n1,4\n", "is in `ticks`"),
        ("t,f\n3/25/2025 1:00:00,0\n25/25/2025 1:00:01,1\n", "`25/25/2025 1:00:01` is not a time"),
        ("Sample rate: 1,000\nx;f\n0;0\n1;4\n", "sample_period"),
    ],
)
def test_nothing_is_guessed(text, words):
    with pytest.raises(BlockError) as caught:
        read(text)
    assert words in f"{caught.value} {caught.value.hint}"


def test_a_spreadsheets_day_numbers_count_from_the_first_row():
    channel = read(stamped("t", *(45717.5 + s / 86400 for s in (0, 0.5, 1))), time="t [d]")
    assert channel.time == approx([0, 0.5, 1], abs=1e-5) and not channel.warnings
