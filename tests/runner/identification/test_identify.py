import h5py
import numpy as np
import pytest
from helpers import cli, simulate, write
from made_recordings import pressing, save, sensor_noise, times, tracking
from scipy import signal

from hybridsim.runner import InputError, identify
from hybridsim.runner.identification.contact import fit_contact
from hybridsim.runner.identification.servo import fit_servo

SAMPLE = 0.002


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def servo_file(rng, *servo, count=600, jitter=0.0):
    t = times(rng, count, jitter=jitter)
    command, rig = tracking(t, *servo)
    return save("a.csv", time=t, command=command, measured=rig + rng.normal(0, 2e-5, count))


@pytest.mark.parametrize(
    "servo, model",
    [((0.0127,), "delay"), ((0.0127, 60), "first_order"), ((0.0127, 80, 0.7), "second_order")],
)
def test_it_finds_the_form_of_the_servo_and_its_dead_time(rng, servo, model):
    fit = identify(servo_file(rng, *servo, jitter=0.3)).servo
    assert (fit.model, fit.warnings) == (model, [])
    assert fit["dead_time"].value == pytest.approx(0.0127, abs=SAMPLE / 4)
    shape = [fit[name].value for name in ("bandwidth", "damping_ratio")[: len(servo) - 1]]
    assert shape == pytest.approx(servo[1:], rel=0.02)
    assert fit.residual == pytest.approx(2e-5, rel=0.1) == fit.noise


def test_a_step_test_of_a_sampled_rig(rng):
    t = times(rng, 500)
    command, pole = 0.01 * (t > 0.2), np.exp(-50 * SAMPLE)
    rig = signal.lfilter([0] * 7 + [1 - pole], [1, -pole], command) + rng.normal(0, 2e-5, len(t))
    fit = fit_servo(t, command, rig, model="first_order")
    assert fit["dead_time"].value == pytest.approx(6 * SAMPLE, abs=SAMPLE / 20)
    assert "steps" in fit.warnings[0]
    bare = fit_servo(t, command, np.roll(command, 6) * (t > 0.1), model="delay")["dead_time"]
    assert abs(bare.value - 5.5 * SAMPLE) < bare.uncertainty < SAMPLE


def test_noise_on_the_command_does_not_pull_the_dead_time_between_samples(rng):
    t = times(rng, 25_000)  # longer than the stretch on which the model is chosen
    command, rig = (x + rng.normal(0, 3e-4, len(t)) for x in tracking(t, 6 * SAMPLE))
    fit = fit_servo(t, command, rig, model="delay")
    assert fit["dead_time"].value == pytest.approx(6 * SAMPLE, abs=SAMPLE / 20)
    assert fit.samples > 24_900


def covered(fit, **truth):
    return [abs(fit[name].value - value) <= fit[name].uncertainty for name, value in truth.items()]


@pytest.mark.parametrize("memory", [0, 0.8])
def test_the_dead_times_uncertainty_covers_as_often_as_it_claims(rng, memory):
    hits, t = [], times(rng, 400)
    for dead_time in rng.uniform(0.008, 0.02, 100):
        command, rig = tracking(t, dead_time)
        fit = fit_servo(t, command, rig + sensor_noise(rng, len(t), 5e-5, memory), model="delay")
        error = abs(fit["dead_time"].value - dead_time) / fit["dead_time"].uncertainty
        hits.append((error <= 1, error <= 0.3))
    whole, inner = np.mean(hits, axis=0)
    assert whole >= 0.88 and inner <= 0.7  # a normal error gives 0.95 and 0.45


@pytest.mark.parametrize("position_noise", [0, 5e-5])
def test_the_walls_uncertainty_covers_as_often_as_it_claims(rng, position_noise):
    hits = []
    for _ in range(200):
        t = times(rng, jitter=0.3)
        x, f = pressing(t, 2e5, 2000)
        fit = fit_contact(t, rng.normal(x, position_noise), rng.normal(f, 3))
        assert fit["stiffness"].value == pytest.approx(2e5, rel=0.02)
        hits.append(covered(fit, stiffness=2e5, damping=2000, position=0.01))
    assert np.mean(hits, axis=0) == pytest.approx([0.95] * 3, abs=0.045)


@pytest.mark.parametrize("side, sign", [(1, 1), (1, -1), (-1, 1), (-1, -1)])
def test_the_printed_wall_gives_the_recorded_force_whatever_the_signs(rng, side, sign):
    t = times(rng)
    x, f = pressing(t, 2e5, 2000)
    found = identify(save("a.csv", time=t, x=side * x, load=rng.normal(sign * f + 30, 1)))
    probe = f"    inputs: {{pose: {side * 0.012}, velocity: {side * 0.1}}}\nlog: {{f: wall}}"
    result = simulate(found.yaml + probe, engine="reference")
    assert result["f"][0] == pytest.approx(-side * (400 + 200), rel=0.005)


def test_the_printed_rig_gives_the_recorded_motion(rng):
    found = identify(servo_file(rng, 0.0127, 80, 0.7), servo="second_order")
    rest = "    inputs: {pose: c}\n  c: {type: recording, file: a.csv, column: command}\n"
    result = simulate(found.yaml + rest + "log: {r: rig.pose}", step="1 ms")
    assert result["r"][200:] == pytest.approx(
        tracking(result.time, 0.0127, 80, 0.7)[1][200:], abs=2e-5
    )


def test_a_spreadsheets_file_and_hdf5_give_what_the_clean_one_gives(rng):
    t = times(rng, 500, jitter=0.3)
    x, f = pressing(t, 2e5, 2000)
    columns = {"time": t, "position": rng.normal(x, 1e-5), "force": rng.normal(f, 3)}
    clean = identify(save("a.csv", **columns))
    rows = [
        f"{1e3 * a:.9f};{c / 1e3:.12f};{1e3 * b:.9f}"
        for a, b, c in zip(*columns.values(), strict=True)
    ]
    body = "\n\n".join(rows).replace(".", ",")
    write("b.csv", f"Test 7, rig B\n\nZeit [ms];Fz (kN);Weg / mm\n{body}")
    with h5py.File("c.h5", "w") as file:
        file.update(columns)
    assert identify("b.csv").yaml == identify("c.h5").yaml == clean.yaml


def test_the_command_prints_values_quality_and_yaml(rng):
    t = times(rng, 600)
    command, rig = tracking(t, 0.016)
    save("a.csv", t=t, a=1e3 * command, b=rng.normal(rig, 1e-6), force=rng.normal(0, 1, 600))
    options = ["--command", "a [mm]", "--position", "3", "--servo", "delay", "--end", "1000 ms"]
    shown = cli("identify", "a.csv", *options)
    assert shown.code == 0 and "± at 95%" in shown.out and "explains" in shown.out
    assert "type: position_rig\n    dead_time: 1" in shown.out
    printed = cli("identify", "a.csv", *options, "--force", "force", "--json").json
    assert printed["servo"]["estimates"]["dead_time"]["value"] == pytest.approx(0.016, abs=1e-5)
    assert printed["servo"]["samples"] < 501
    assert printed["contact"] is None and "no contact" in printed["skipped"][0]


def test_a_contact_of_another_form_and_a_late_force_are_pointed_out(rng):
    t = times(rng)
    x, f = pressing(t, 2e5, 0)
    assert "not a linear" in fit_contact(t, x, rng.normal(-((-f) ** 1.5) / 25, 1)).warnings[0]
    assert "4 ms after" in fit_contact(t, x, rng.normal(np.roll(f, 2), 0.01)).warnings[0]


def test_a_time_in_milliseconds_without_its_unit_is_pointed_out(rng):
    x, f = pressing(t := times(rng), 2e5, 2000)
    save("a.csv", t=1e3 * t, x=x, f=f)
    assert "2 s apart" in identify("a.csv").contact.warnings[0]
    assert identify("a.csv", time="t [ms]")["damping"].value == pytest.approx(2000, rel=1e-4)


def useless(case, rng):
    t = times(rng, 500)
    noise, (command, rig) = rng.normal(0, 1e-5, 500), tracking(t, 0.016)
    return {"time": t} | {
        "still": {"command": 0 * t + 1, "position": noise + 1},
        "all zero": {"command": 0 * t, "position": 0 * t},
        "stuck": {"command": command, "position": noise},
        "ramp": {"command": 0.05 * t, "position": 0.05 * (t - 0.016) + noise},
        "swapped": {"command": rig, "position": command + noise},
        "units": {"command": command, "position": 1e3 * rig},
        "resting": {"position": noise, "force": 100 + 1e5 * noise[::-1]},
        "free": {"position": rig, "force": 1e5 * noise},
        "steady push": {"position": 0.01 * t, "force": 2e3 * t},
        "two": {"command": command, "position_1": rig, "position_2": rig},
        "unnamed": {"a": command, "b": rig},
        "short": {"time": t[:9], "command": command[:9], "position": rig[:9]},
        "angle": {"position [deg]": rig, "force": rig},
    }[case]


@pytest.mark.parametrize(
    "case, words",
    [
        ("still", "too little motion: the command"),
        ("all zero", "too little motion"),
        ("stuck", "too little motion: the rig"),
        ("ramp", "too little motion: at a steady speed"),
        ("swapped", "ahead of the command"),
        ("units", "check the units"),
        ("resting", "too little motion"),
        ("free", "no contact"),
        ("steady push", "too little motion in contact"),
        ("two", r"a.csv:1:25: the position could be `position_1` \(column 3\) or `position_2`"),
        ("unnamed", "--position"),
        ("short", "too few samples"),
        ("angle", "is in rad, not in m"),
    ],
)
def test_a_recording_that_cannot_tell_gets_no_fit_and_says_why(rng, case, words):
    with pytest.raises(InputError, match=f"(?i){words}"):
        identify(save("a.csv", **useless(case, rng)), servo="delay")
