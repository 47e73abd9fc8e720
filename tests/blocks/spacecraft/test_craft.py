"""Modes, slosh, wheels and orbits, against closed forms and conservation laws."""

import numpy as np
import pytest
from helpers import refusal, simulate, write
from scipy.spatial.transform import Rotation

ALL_THREE = """
    modes: {frequency: [3, 7], participation: [[4, 0, 1, 0, 6, 2], [0, 3, -2, 5, 0, 1]]}
    slosh: [{mass: 30, frequency: 2, position: [0.2, -0.1, 0.5], axes: [[1, 1, 0], [0, 0, 1]]}]
    wheels: {axes: [[1, 0, 0], [0, 3, 4]], inertia: [0.1, 0.2], speed: [100, -50]}
"""
FACTORS = np.array([[4, 0, 1, 0, 6, 2], [0, 3, -2, 5, 0, 1]]).T
INERTIA = np.diag([200, 200, 200, 150, 220, 180])


def craft(keys, block="", log="{q: body.q, v: body.v}", mass=200):
    return f"""
models:
  craft:
    type: free_body
    mass: {mass}
    inertia: [150, 220, 180]
    {keys.strip()}
blocks:
  body: {{type: robot, model: craft, {block}}}
log: {log}
"""


def run(text, **options):
    return simulate(text, engine="reference", **options)


def test_a_step_force_on_one_mode_follows_the_closed_form():
    keys = "modes: {frequency: [0.3 Hz], participation: [[12, 0, 0, 0, 0, 0]]}"
    text = craft(keys, "inputs: {base_force: [50, 0, 0, 0, 0, 0]}", "{x: body.base_pose}", 2000)
    result = run(text, duration="5 s")
    t, clamped = result.time, 0.6 * np.pi
    free = clamped / np.sqrt(1 - 144 / 2000)
    x = 50 * t**2 / 4000 + 50 * 144 * (1 - np.cos(free * t)) / (2000 * clamped) ** 2
    assert np.abs(result["x"][:, 0] - x).max() < 1e-10


def energy_and_momenta(q, v):
    """Summed over the hub, the modes, a point of propellant and two wheels."""
    rest, axes = np.array([0.2, -0.1, 0.5]), np.array([[0.5**0.5, 0.5**0.5, 0], [0, 0, 1]]).T
    spins, wheels = np.array([[1, 0, 0], [0, 0.6, 0.8]]).T, np.array([0.1, 0.2])
    momentum = INERTIA @ v[:6] + FACTORS @ v[6:8]
    energy = v[:6] @ (INERTIA @ v[:6] / 2 + FACTORS @ v[6:8]) + v[6:8] @ v[6:8] / 2
    energy += [9, 49] @ q[7:9] ** 2 / 2 + 30 * 4 * q[9:11] @ q[9:11] / 2
    moved = FACTORS[:3] @ q[7:9]
    energy += v[:3] @ np.cross(v[3:6], moved)
    momentum += np.r_[np.cross(v[3:6], moved), np.cross(moved, v[:3])]
    for mass, place, own in ((-30, rest, 0), (30, rest + axes @ q[9:11], axes @ v[8:10])):
        speed = v[:3] + np.cross(v[3:6], place) + own
        energy += mass * speed @ speed / 2
        momentum += mass * np.r_[speed, np.cross(place, speed)]
    energy += wheels @ ((spins.T @ v[3:6] + v[10:]) ** 2 - (spins.T @ v[3:6]) ** 2) / 2
    momentum[3:] += spins @ (wheels * v[10:])
    p, h = Rotation.from_quat(q[3:7]).apply(momentum.reshape(2, 3))
    return np.r_[energy, p, h + np.cross(q[:3], p)]


def test_energy_and_both_momenta_are_conserved_with_modes_slosh_and_wheels():
    start = (
        "initial: {q: [1, 2, 3, 0, 0, 0, 1, 0.3, -0.1, 0.2, 0.1, 0, 0], "
        "v: [0.1, -0.2, 0.05, 0.3, -0.4, 0.5]}"
    )
    log = "{q: body.q, v: body.v, momentum: body.base_momentum}"
    result = simulate(craft(ALL_THREE, start, log), step="1 ms", duration="10 s")
    kept = np.array(list(map(energy_and_momenta, result["q"][::100], result["v"][::100])))
    assert list(result["v"][0, 10:]) == [100, -50]
    assert np.ptp(result["q"][:, 7:11], axis=0).min() > 0.1
    assert np.abs(kept - kept[0]).max() < 1e-9
    assert np.abs(result["momentum"][::100] - kept[:, 1:]).max() < 1e-10


def test_neither_a_uniform_velocity_nor_a_free_fall_changes_how_a_craft_turns_and_bends():
    def flown(velocity, gravity):
        start = f"initial: {{q: [0, 0, 0, 0, 0, 0, 1, 0.3, -0.1, 0, 0, 0, 0], v: {velocity}}}"
        text = craft(ALL_THREE + f"    gravity: {gravity}", start)
        return run(text, step="4 ms", duration="0.4 s")["q"][:, 3:]

    at_rest = flown([0, 0, 0, 0.3, -0.4, 0.5], 0)
    assert np.abs(flown([70, -200, 50, 0.3, -0.4, 0.5], [3, 0, -9]) - at_rest).max() < 1e-8


def test_a_craft_falls_without_stirring_its_modes_or_its_propellant():
    result = run(craft(ALL_THREE + "    gravity: [1, -2, 3]"), step="20 ms", duration="0.2 s")
    assert result["q"][-1, :3] == pytest.approx(np.array([1, -2, 3]) * 0.02, abs=1e-12)
    assert np.abs(result["q"][:, 7:11]).max() < 1e-12


def test_an_orbit_gives_the_clohessy_wiltshire_motion():
    n, r = 0.00113, np.array([10, -30, 4])
    v = np.array([0, 0.1, 0]) + np.cross([0, 0, n], r)
    start = f"initial: {{pose: {r.tolist()}, v: {[*v.tolist(), 0, 0, 0]}}}"
    log = "{r: body.base_pose, frame: body.base_orbit_attitude}"
    result = run(craft(f"orbit: {{rate: {n}}}", start, log), step="2 s", duration="200 s")
    seen = Rotation.from_quat(result["frame"][-1]).inv().apply(result["r"][-1, :3])
    assert seen == pytest.approx([15.2636787, -10.7944136, 3.8982821], abs=6e-8)


def test_the_gravity_gradient_makes_a_craft_librate():
    start = "initial: {pose: 'concat([0, 0, 0], rpy(0, 0, 1e-4))', v: [0, 0, 0, 0, 0, 1e-3]}"
    result = run(craft("orbit: {rate: 1e-3}", start), step="20 s", duration="3000 s")
    pitch = 2 * np.arctan2(result["q"][:, 5], result["q"][:, 6]) - 1e-3 * result.time
    rate = 1e-3 * np.sqrt(3 * (220 - 150) / 180)
    assert np.abs(pitch - 1e-4 * np.cos(rate * result.time)).max() < 1e-9


SLIDER = """
<robot name="slider">
  <link name="hub"><inertial><mass value="{mass}"/>
    <inertia ixx="150" iyy="220" izz="{izz}" ixy="0" ixz="0" iyz="0"/></inertial></link>
  <link name="fuel"><inertial><mass value="30"/>
    <inertia ixx="0" iyy="0" izz="0" ixy="0" ixz="0" iyz="0"/></inertial></link>
  <joint name="slide" type="prismatic"><parent link="hub"/><child link="fuel"/>
    <axis xyz="1 0 0"/></joint>
</robot>
"""


def test_slosh_in_orbit_equals_a_urdf_with_a_mass_on_a_slide():
    write("slider.urdf", SLIDER.format(mass=170, izz=180))
    result = run(
        """
        models:
          tank: {type: free_body, mass: 200, inertia: [150, 220, 180], orbit: {rate: 0.3},
                 slosh: [{mass: 30, frequency: 2, axes: [1, 0, 0]}],
                 wheels: {axes: [0, 1, 1], inertia: 0.1, speed: 40}}
          slider: {type: urdf, file: slider.urdf, tip: hub, base: free, gravity: 0,
                   orbit: {rate: 0.3}, wheels: {axes: [0, 1, 1], inertia: 0.1, speed: 40}}
        parameters:
          start: [1, 2, 3, 0.6, 0, 0, 0.8, 0.4, 0]
          push: [5, 6, 7, 8, 9, 10]
        blocks:
          a: {type: robot, model: tank, initial: {q: start},
              inputs: {torque: push, base_wheel_torque: 1}}
          b: {type: robot, model: slider, initial: {q: start},
              inputs: {torque: "-120 * b.q[7]", base_force: push, base_wheel_torque: 1}}
        log: {a: a.q, b: b.q}
        """,
        step="20 ms",
    )
    assert np.abs(result["a"] - result["b"]).max() < 1e-12
    assert "faster than any around the Earth" in str(result.warnings)


def test_a_wheel_keeps_to_its_torque_and_its_speed():
    keys = "wheels: {axes: [0, 0, 1], inertia: 0.1, max_torque: 0.5, max_speed: 20}"
    log = "{speed: body.base_wheel_speed, v: body.base_velocity}"
    block = "inputs: {base_wheel_torque: 3 if t < 5 else -3}"
    result = run(craft(keys, block, log), step="20 ms", duration="6 s")
    speed, rate = result["speed"], 0.5 / 0.1 + 0.5 / 179.9
    assert speed[50] == pytest.approx(rate, rel=1e-12)
    assert speed.max() == pytest.approx(20, abs=1e-6) and speed.max() <= 20
    assert speed[-1] - speed[-26] == pytest.approx(-rate / 2, rel=1e-12)
    assert np.abs(180 * result["v"][:, 5] + 0.1 * speed).max() < 1e-12


def test_each_body_of_a_pair_has_its_own_loads_and_signals():
    result = simulate(
        """
        models:
          pair:
            type: two_bodies
            chaser: {type: free_body, mass: 100, inertia: 40, tip: [0, 0, 1],
                     wheels: {axes: [1, 0, 0], inertia: 0.1, speed: 30}}
            client: {type: free_body, mass: 200, inertia: 90, tip: [0, 0, -2],
                     modes: {frequency: 5, participation: [4, 0, 1, 0, 3, 2]}}
        blocks:
          both:
            type: robot
            model: pair
            initial: {v: [0, 0, 0, 0.1, 0, 0.2, 0, 0, 0, 0, 0.3, 0]}
            inputs: {force: [1, 2, 3, 0, 1, 0], client_force: [0, 7, 0, 0, 0, 0]}
        log:
          pose: both.pose
          chaser: both.chaser_pose
          client: both.client_pose
          v: both.client_velocity
          a: both.client_acceleration
          wheel: both.chaser_wheel_speed
          momentum: both.chaser_momentum + both.client_momentum
        """,
        step="1 ms",
    )

    def rate(name):
        return np.gradient(result[name], 1e-3, axis=0)[1:-1]

    chaser, client = (Rotation.from_quat(result[name][:, 3:]) for name in ("chaser", "client"))
    probe = result["chaser"][:, :3] + chaser.apply([0, 0, 1]) - result["client"][:, :3]
    assert (
        np.abs(client.inv().apply(probe) + np.array([0, 0, 2]) - result["pose"][:, :3]).max()
        < 1e-12
    )
    assert np.abs(rate("client")[:, :3] - result["v"][1:-1, :3]).max() < 1e-7
    assert np.abs(rate("v") - result["a"][1:-1]).max() < 1e-6
    assert np.abs(rate("momentum")[:, :3] - client.apply([0, 7, 0])[1:-1]).max() < 1e-6
    assert result["wheel"][0] == 30


TABLE = (
    "mode;Frequency (Hz);damping [%];T1;T2;T3;R1;R2;R3\n1;90;1;1;1;1;0;0;0\n2;0,5;2;4;0;1;0;6;2\n"
)


def test_modes_from_a_file_equal_the_same_modes_typed():
    write("modes.csv", TABLE)
    typed = "{frequency: 0.5 Hz, damping_ratio: 0.02, participation: [4, 0, 1, 0, 6, 2]}"
    a, b = (
        run(craft(f"modes: {modes}", "inputs: {force: 1}"), duration="0.2 s")["q"]
        for modes in (typed, "{file: modes.csv, count: 1}")
    )
    assert abs(a[-1, 7]) > 1e-4 and np.abs(a - b).max() < 1e-15


@pytest.mark.parametrize(
    ("old", "new", "place", "cause"),
    [
        (" (Hz)", "", "modes.csv:1:6", "need their unit"),
        ("0,5", "0", "modes.csv:3:3", "above 0"),
        ("damping [%]", "damping", "modes.csv:2:6", "below 1"),
        ("T1", "T1 [kg]", "modes.csv:1:33", "must be in √kg"),
        ("R3", "R4", "modes.csv:1:1", "no column `rz`"),
    ],
)
def test_a_faulty_table_is_refused_at_its_cell(old, new, place, cause):
    write("modes.csv", TABLE.replace(old, new))
    message = refusal(craft("modes: {file: modes.csv}"))
    assert place in message and cause in message


@pytest.mark.parametrize(
    ("keys", "line", "cause"),
    [
        ("modes: {frequency: 1, participation: [15, 0, 0, 0, 0, 0]}", 6, "[225, 0, 0] kg"),
        ("modes: {frequency: 1, participation: [11, 0, 0, 0, 11, 0]}", 6, "more than the craft"),
        ("slosh: [{mass: 100, frequency: 1, position: [0, 0, 2]}]", 6, "more than the craft"),
        ("modes: {frequency: [1, 2], participation: [1, 0, 0, 0, 0, 0]}", 6, "must be a scalar"),
        ("slosh: [{mass: 1, frequency: 1, axes: [[1, 0, 0], [1, 1, 0]]}]", 6, "right angles"),
        ("wheels: {axes: [0, 0, 0], inertia: 1}", 6, "must not be zero"),
        ("orbit: {rate: 1e-3}\n    gravity: [0, 0, -9]", 6, "`gravity: 0`"),
        # Clamped it would be slow enough, but the light hub gives way: 60 / √(1 − 196/200).
        (
            "modes: {frequency: [1, 60], participation: [[0, 1, 0, 0, 0, 0], [14, 0, 0, 0, 0, 0]]}",
            8,
            "too long for mode 2 of `modes`, which is at 424 rad/s",
        ),
    ],
)
def test_bad_input_is_refused_with_its_place(keys, line, cause):
    message = refusal(craft(keys), engine="reference")
    assert f"diagram.yaml:{line}:" in message and cause in message


def test_a_fixed_base_takes_no_wheels():
    arm = "{type: urdf, file: robots/space_arm.urdf, wheels: {axes: [1, 0, 0], inertia: 1}}"
    assert "Add `base: free`" in refusal(f"models:\n  arm: {arm}\nblocks: {{}}")


def test_a_pair_flies_in_one_orbit():
    side = "{{type: free_body, mass: 1, inertia: 1, orbit: {{rate: {}}}}}".format
    pair = f"{{type: two_bodies, chaser: {side(1e-3)}, client: {side(1.1e-3)}}}"
    assert "one `orbit`" in refusal(f"models:\n  pair: {pair}\nblocks: {{}}")


def test_a_mode_that_is_too_fast_is_named_with_its_side():
    body = "type: free_body, mass: 9, inertia: 9"
    fast = "modes: {frequency: 500, participation: [1, 0, 0, 0, 0, 0]}"
    pair = f"{{type: two_bodies, chaser: {{{body}}}, client: {{{body}, {fast}}}}}"
    message = refusal(f"blocks:\n  both: {{type: robot, model: {pair}}}", engine="reference")
    assert "mode 1 of `client.modes`" in message
