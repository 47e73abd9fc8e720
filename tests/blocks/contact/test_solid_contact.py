"""`solid_contact` with spheres and two moving bodies, in every back end, and with bad input."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import trimesh
from exports import Compiled
from helpers import diagram, refusal, simulate, write
from pytest import approx
from scipy.spatial.transform import Rotation
from solid_scenes import MM, Scene, box, pose, slot
from touching import flow

from hybridsim.blocks.solids import tables
from hybridsim.runner import Simulation, analyze, batch, replay, run
from hybridsim.runner.cache import entries
from hybridsim.runner.compiler.routines.calls import RoutineSite
from hybridsim.runner.engine.build_cache import forget_builds

BLOCK, TABLE = box(0.2, 0.2, -0.05, 0.05), box(0.3, 0.3, -0.1, 0)
BALL = {"sphere": 0.05}


def held(body, against, at, velocity=(0,) * 6, **more):
    """A body that is moved along a given path."""
    inputs = {"pose": at, "velocity": velocity}
    settings = {"body": body, "against": against, "stiffness": 1e6, "inputs": inputs} | more
    names = "force", "reaction", "energy", "depth", "count", "points", "loads", "retreat"
    return f"""
    blocks:
      touch: {{type: solid_contact, {flow(settings)}}}
    log: {{{", ".join(f"{name}: touch.{name}" for name in names)}}}
    """


def test_a_lone_point_is_a_spring_at_the_place_where_it_touches():
    result = simulate(held(BALL, TABLE, pose([0.02, 0.03, 0.0498], [1, 2, 3])), duration=0)
    assert result["force"][0] == approx([0, 0, 200, 0, 0, 0], abs=1e-4)
    assert result["reaction"][0] == approx([0, 0, -200, -6, 4, 0], abs=1e-4)
    assert (result["energy"][0], result["depth"][0]) == approx((0.02, 0.2 * MM), rel=1e-6)
    assert result["points"][0, 0] == approx([0.02, 0.03, -0.1 * MM])
    assert result["loads"][0].sum() == approx(200, rel=1e-6) and not result["points"][0, 2:].any()
    assert result["retreat"][0] == approx((3**0.5 - 1) * MM)


@pytest.mark.parametrize(
    ("body", "against", "height"),
    [
        (BLOCK, slot(0.2004, 0.2004, 0.005, 0.3), 0.0443),
        (BLOCK, [{"sphere": 0.03, "pose": [x, 0.01, -0.03]} for x in (-0.02, 0.02)], 0.0497),
        (
            [BALL, BALL | {"pose": [0.03, 0, 0]}],
            [TABLE, {"sphere": 0.02, "pose": [0.0826, 0, 0.001]}],
            0.0497,
        ),
    ],
)
def test_the_force_does_as_much_work_as_the_stored_energy_falls(body, against, height):
    turn = "rpy(0.002 * sin(5 * t), 0.003 * sin(3 * t), 0.002 * t)"
    at = f"concat([0.0025 + 2e-4 * sin(4 * t), 3e-4 * t, {height} + 3e-4 * cos(6 * t)], {turn})"
    text = held(body, against, "path", skin=MM, patch=0.15).replace("log: {", "log: {at: path, ")
    text = text.replace("blocks:", f'blocks:\n      path: {{type: expression, value: "{at}"}}')
    result = simulate(text, step="0.1 ms")
    turns = Rotation.from_quat(result["at"][:, 3:])
    moves = np.c_[np.diff(result["at"][:, :3], axis=0), (turns[1:] * turns[:-1].inv()).as_rotvec()]
    work = np.cumsum(np.sum(moves * (result["force"][1:] + result["force"][:-1]) / 2, axis=1))
    assert result["count"].max() >= 2
    fall = result["energy"][0] - result["energy"][1:]
    assert work == approx(fall, abs=1e-5 * result["energy"].max())


def test_a_sliding_ball_comes_to_roll_at_five_sevenths_of_its_speed():
    scene = Scene(BALL, box(2, 2, -0.1, 0), mass=10, inertia=0.01, push=98.1)
    scene.start, scene.values = pose([0, 0, 0.05 - 98.1e-6]), {"speed": [0.35, 0, 0, 0, 0, 0]}
    end = run(scene.diagram(0.5, step=5e-4))["velocity"][-1]
    assert (end[0], 0.05 * end[4]) == approx((0.25, 0.25), rel=2e-3)


def test_two_free_bodies_keep_both_momenta():
    text = """
    models:
      light: {type: free_body, mass: 50, inertia: 1}
      heavy: {type: free_body, mass: 80, inertia: 3}
    blocks:
      a:
        type: robot
        model: light
        initial:
          pose: concat([0.08, 0.05, 0.13], rpy(0.1, 0.05, 0.3))
          velocity: [0.02, 0, -0.04, 0, 0.1, 0]
        inputs: {force: touch.force}
      b:
        type: robot
        model: heavy
        initial: {velocity: [0, 0.01, 0.03, 0.05, 0, 0.2]}
        inputs: {force: touch.reaction}
      touch:
        type: solid_contact
        body: {box: [0.2, 0.2, 0.1]}
        against: {box: [0.3, 0.3, 0.1], pose: "concat([0, 0.01, 0.005], rpy(0, 0.02, 0))"}
        stiffness: 1e6
        damping: 500
        friction: 0.4
        inputs: {pose: a.pose, velocity: a.velocity, other_pose: b.pose, other_velocity: b.velocity}
    log: {pa: a.pose, va: a.velocity, pb: b.pose, vb: b.velocity, stored: touch.energy}
    """
    result = simulate(text, step="0.25 ms")
    linear, angular, energy = 0, 0, result["stored"]
    for name, mass, inertia in (("a", 50, 1), ("b", 80, 3)):
        at, speed, spin = result[f"p{name}"][:, :3], *np.hsplit(result[f"v{name}"], 2)
        linear, angular = (
            linear + mass * speed,
            angular + inertia * spin + np.cross(at, mass * speed),
        )
        energy = energy + np.sum(mass * speed**2 + inertia * spin**2, axis=1) / 2
    assert np.ptp(result["va"][:, 2]) > 0.01
    assert np.ptp(linear, axis=0).max() < 1e-9 and np.ptp(angular, axis=0).max() < 1e-8
    assert energy[-1] < 0.99 * energy[0] and energy.max() < energy[0] * (1 + 1e-6)


def tumbling(duration, **more):
    start = pose([0.1, 0.02, 0.0502], [0.002, 0.001, 0.3])
    scene = Scene(BLOCK, TABLE, push=490, start=start, values={"speed": [0.05, 0, 0, 0, 0, 0.2]})
    return scene.diagram(duration, **more)


def test_machine_code_the_reference_and_exported_c_agree():
    native = run(tumbling(0.2))
    assert np.array_equal(Compiled("scene.yaml").run(201).outputs["force"], native["force"])
    reference = run(tumbling(0.012), engine="reference")
    assert reference["count"][-1] > 0
    assert reference["force"] == approx(native["force"][:13], rel=1e-9, abs=1e-9)


def test_a_saved_state_goes_on_as_the_run_did():
    with Simulation(tumbling(1)) as first, Simulation("scene.yaml") as second:
        first.step(30)
        second.step(200)  # its list of near features now belongs to another place
        second.restore(first.save())
        first.step(100)
        second.step(100)
        assert first["count"] > 0 and np.array_equal(first["force"], second["force"])


def test_lanes_equal_single_runs():
    tumbling(0.2, metrics={"slid": "final(pose[0])"})
    write("campaign.yaml", "diagram: scene.yaml\nruns: 20\nvary:\n  mu: {uniform: [0.02, 0.2]}\n")
    batch("campaign.yaml", out="batch.h5", jobs=1)
    for number in (0, 19):  # a replay is a single run, and fails if its metrics differ
        assert replay("batch.h5", run=number).status == "passed"


def test_a_resting_ball_has_the_poles_of_its_spring():
    scene = Scene(BALL, TABLE, push=100, start=pose([0, 0.01, 0.05 - 1e-4]), values={"mu": 0})
    poles = analyze(scene.diagram(1), at=0).poles
    assert poles[poles.imag.argmax()] == approx(np.roots([50, 2000, 1e6]).max(), rel=1e-4)


def test_a_mesh_is_prepared_once_and_its_log_replays_alone(monkeypatch):
    Path("parts").mkdir()
    trimesh.creation.box([300, 300, 100]).export("parts/table.stl")
    table = {"mesh": "table.stl", "unit": "mm", "pose": [0, 0, -0.05]}
    name = diagram(held(BLOCK, table, pose([0, 0, 0.0499])), "parts/diagram.yaml")
    assert run(name, out="log.h5")["force"][0, 2] == approx(765.5, rel=1e-4)
    forget_builds()
    shutil.rmtree("parts")
    with monkeypatch.context() as patch:
        patch.setattr(tables, "contact_tables", None)
        assert replay("log.h5").status == "passed"
    for entry in entries.folder().glob("*.arrays"):
        entry.unlink()
    assert replay("log.h5").status == "passed"


def test_an_opening_that_was_capped_is_a_warning():
    table = trimesh.creation.box([300, 300, 100])
    table.update_faces(table.face_normals[:, 2] > -0.5)
    table.export("open{0}.stl")
    against = {"mesh": "open{0}.stl", "unit": "mm"}
    (warning,) = simulate(held(BLOCK, against, pose([0, 0, 1])), duration=0).warnings
    assert "in `open{0}.stl`, capped 1 flat opening at (0, 0, -50) mm" in warning


@pytest.mark.parametrize(
    ("body", "against", "at"),
    [
        (BLOCK, TABLE, [0, 0, 0.02]),
        (BLOCK, TABLE, [0, 0, 0.0482]),
        (box(0.02, 0.02, -0.01, 0.01), TABLE, [0, 0, -0.05]),
        (TABLE, {"sphere": 0.02}, [0, 0, 0.05]),
        (box(0.02, 0.02, -0.01, 0.01), BALL, [0, 0, 0]),
        (box(0.01, 0.01, -1, 1), box(2, 2, 0.1, 0.11), [0.3, 0.2, 0]),
    ],
)
def test_solids_that_overlap_at_the_start_are_refused(body, against, at):
    message = refusal(held(body, against, pose(at), skin=MM, patch=1))
    assert "diagram.yaml:2:" in message and "overlap at the start" in message


@pytest.mark.parametrize(
    ("speed", "words"), [(0.01, "raise `stiffness` or `skin`"), (30, "shorten `step`")]
)
def test_a_push_too_deep_or_too_fast_aborts_the_run(speed, words):
    path = f"[0, 0, 0.053 - {speed} * t, 0, 0, 0, 1]"  # the fast one is through after a step
    result = simulate(held(BLOCK, TABLE, path))
    assert result.status == "aborted" and words in result.reason and "`touch`" in result.reason


def test_a_fast_body_far_away_is_left_alone():
    assert simulate(held(BLOCK, TABLE, "[30 * t - 15, 0, 1, 0, 0, 0, 1]")).status == "passed"


def test_a_full_list_aborts_the_run():
    result = simulate(held(BLOCK, BLOCK, pose([0, 0, 0.0999]), patch=0.008), duration="10 ms")
    assert result.status == "aborted" and "than its lists can hold" in result.reason


def test_a_step_too_long_for_the_loaded_points_aborts_the_run():
    text = Path(tumbling(1, step=5e-3)).read_text()
    write(
        "scene.yaml",
        text.replace(
            '"pose": "rig.pose", "v', '"mobility": "rig.mobility", "pose": "rig.pose", "v', 1
        ),
    )
    assert "set `step` to" in run("scene.yaml", set={"k": 1e7, "speed": [0] * 6}).reason


@pytest.mark.parametrize(
    ("against", "words"),
    [
        ({"mesh": "part.stl"}, "Give its `unit`"),
        ({"box": 1, "sphere": 1}, "exactly one of"),
        ({"box": 1, "unit": "mm"}, "is for a `mesh`"),
        ({"box": [1, 1]}, "must be a vector of 3"),
        ([], "at least one shape"),
        ({"hull": [[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 0]]}, "no thickness"),
        ([TABLE, box(1, 1, 2, 3, cut=True)], "takes nothing away"),
        ([TABLE, box(1, 1, -1, 1, cut=True)], "nothing is left"),
        ([TABLE, box(0.1, 1.5 * MM, 0, 0.02)], "a wall of 1.5 mm"),
        ({"sphere": 5e-4}, "smaller than the skin"),
    ],
)
def test_a_solid_that_cannot_be_used_is_refused_with_its_place(against, words):
    trimesh.creation.box([1, 1, 1]).export("part.stl")
    message = refusal(held(BLOCK, against, pose([0, 0, 5]), skin=MM))
    assert words in message and "diagram.yaml:2:" in message


def test_ctrl_c_inside_the_routine_ends_an_analysis_as_anywhere_else(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(RoutineSite, "_rates", interrupt)
    with pytest.raises(KeyboardInterrupt):
        analyze(tumbling(0.01), at=0.01)
