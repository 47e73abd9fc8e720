"""Playback: where its bodies, points and marks are, against closed forms, and its controls."""

import shutil
from dataclasses import replace

import numpy as np
from browser import opened
from helpers import diagram, simulate, write
from pytest import approx

from hybridsim.blocks.files import primitives
from hybridsim.runner import report, run
from hybridsim.runner.pages.content import Report, Section
from hybridsim.runner.pages.render.html import report_html
from hybridsim.runner.pages.reports import report_of
from hybridsim.runner.pages.reports.scene.solids import scene_solid

THROWN = """
models: {craft: {type: free_body, mass: 2 kg, inertia: 1}}
blocks:
  push: {type: expression, value: "[0, 0, 4 * t, 0, 0, 0]"}
  body: {type: robot, model: craft, inputs: {force: push}}
log: {height: "body.pose[2]"}
metrics: {last: final(height)}
"""

# A ball of 0.1 m at 1 m/s meets a wall that starts at 0.652 m and comes at 0.5 m/s: at 0.368 s.
MEETING = """
models: {ball: {type: free_body, mass: 1 kg, inertia: 0.004}}
blocks:
  body: {type: robot, model: ball, initial: {v: [1, 0, 0, 0, 0, 0]}}
  wall:
    type: contact
    radius: 0.1 m
    stiffness: 1 N/m
    inputs: {pose: body.pose, velocity: body.velocity, other_velocity: [-0.5, 0, 0, 0, 0, 0],
             other_pose: "[0.652 - 0.5 * t, 0, 0, 0, 0, 0, 1]"}
  hook:
    type: latch
    seat: [0.8, 0, 0]
    capture_distance: 0.105 m
    stiffness: 1 N/m
    inputs: {pose: body.pose, velocity: body.velocity}
log_period: 0.1 s
log: [body.q]
metrics: {end: "final(body.q[0])"}
"""
ARM = """
<robot name="arm">
  <link name="base"><visual><geometry><box size="1 2 3"/></geometry></visual></link>
  <joint name="turn" type="continuous">
    <parent link="base"/><child link="boom"/><origin xyz="0 0 2"/><axis xyz="0 0 1"/>
  </joint>
  <link name="boom">
    <inertial>
      <origin xyz="1 0 0"/><mass value="3"/><inertia ixx="0.01" iyy="1" izz="1"/>
    </inertial>
    <visual><geometry><mesh filename="package://cell/looks.dae"/></geometry></visual>
    <collision>
      <origin xyz="0 0 0.5"/>
      <geometry><mesh filename="package://cell/meshes/boom.obj" scale="1e-3 1e-3 1e-3"/></geometry>
    </collision>
  </link>
</robot>
"""


def played(result):
    return next(s.items for s in report_of(result).page_sections() if s.title == "Playback")


def vertices(playback, label, frame):
    """Of a body's solids, in the world's axes."""
    solids = [s for body in playback.bodies if body.label == label for s in body.solids]
    return [solid.vertices_at(frame) @ playback.axes.T for solid in solids]


def test_a_playback_runs_again_for_what_the_log_lacks():
    (playback,) = report_of(simulate(THROWN)).page_sections()[1].items
    tip, force = playback.tip @ playback.axes.T, playback.force @ playback.axes.T
    assert tip[:, 2] == approx(playback.time**3 / 3, abs=1e-9)
    assert force[:, 2] == approx(4 * playback.time)


def test_a_run_that_cannot_be_repeated_gets_no_invented_playback():
    result = simulate(THROWN)
    (words,) = report_of(replace(result, metrics={"last": 7.0})).page_sections()[1].items
    assert "no playback" in words and "`body.q`" in words


def test_a_moving_wall_its_contact_point_and_the_marks_are_in_their_places():
    (playback,) = played(simulate(MEETING))
    marks = {mark.label: (mark.time, playback.time[mark.frame]) for mark in playback.marks}
    assert marks == {"first contact": approx((0.37, 0.37)), "capture": approx((0.7, 0.7))}
    for frame in (0, 40):
        (plate,), (ball,) = (
            vertices(playback, f"wall, {x}", frame) for x in ("surface", "on the tip")
        )
        assert plate[:, 0].min() == approx(0.652 - 0.005 * frame)
        assert np.linalg.norm(ball - [0.01 * frame, 0, 0], axis=1) == approx(0.1)
    assert np.isnan(playback.touches[36]).all()
    assert playback.touches[40, 0, :3] @ playback.axes.T == approx([0.5, 0, 0])


def test_a_surface_whose_place_is_unknown_is_left_out_with_a_reason():
    playback, note = played(replace(simulate(MEETING), metrics={"end": 7.0}))
    assert {body.label for body in playback.bodies} == {"body"} and not playback.marks
    assert "`wall`" in note and "the `other_pose` of `wall`" in note and "`hook.closed`" in note


def test_two_bodies_are_named_and_the_client_stands_behind_its_port():
    (playback,) = played(
        simulate("""
        models:
          pair:
            type: two_bodies
            worksite: {pose: [0, 3, 0]}
            chaser: {type: free_body, mass: 6, inertia: 1, tip: [0, 0, 1]}
            client: {type: free_body, mass: 6, inertia: 1, tip: [0, 0, -2]}
        blocks: {both: {type: robot, model: pair, initial: {velocity: [0, 0, -1, 0, 0, 0]}}}
        log: [both.q]
        """)
    )
    for side, centre in (("chaser", [0, 3, -2]), ("client", [0, 3, 2])):
        (cube,) = vertices(playback, f"both.{side}", 100)
        assert np.abs(cube - centre) == approx(0.5)


def test_solids_are_drawn_with_their_cuts_and_their_loads():
    (playback,) = played(
        simulate(
            """
            blocks:
              body: {type: robot, model: {type: free_body, mass: 1, inertia: 1}}
              touch:
                type: solid_contact
                body: {sphere: 0.1, pose: [0.3, 0, 0]}
                against: [{box: [1, 1, 1]}, {box: [2, 2, 1], pose: [0, 0, 0.5], cut: true}]
                stiffness: 1e4 N/m
                inputs: {pose: body.pose, velocity: body.velocity, other_velocity: 0,
                         other_pose: [0, 0, -0.0999, 0, 0, 0, 1]}
            log: [body.q]
            """,
            duration="20 ms",
        )
    )
    (slab,) = vertices(playback, "touch, surface", 0)
    assert sorted(set(slab[:, 2].round(6))) == [-0.5999, -0.0999]
    ((*point, load),) = playback.touches[0]
    assert point @ playback.axes.T == approx([0.3, 0, -0.1], abs=1e-3)
    assert load == approx(1e4 * 1e-4)


def test_a_urdf_shows_its_shapes_where_they_are_at_hand_and_else_its_outline():
    write("cell/urdf/arm.urdf", ARM)
    write("cell/meshes/boom.obj", "v 0 0 0\nv 2000 0 0\nv 2000 0 100\nf 1 2 3\n")
    arm = "{type: urdf, file: cell/urdf/arm.urdf, gravity: 0, tool: {tip: [2, 0, 0]}"
    boom = "flexible_links: {boom: {bending_stiffness: 10, end: [2, 0, 0]}}}"
    text = "blocks: {rig: {type: robot, model: %s, initial: {q: %s}}}\nlog: [rig.q]"
    bent = run(diagram(text % (f"{arm}, {boom}", [0, 0, 0, 0, 0.1]), duration="10 ms"))
    _, *pieces = vertices(played(bent)[0], "rig", 0)
    last = 1 - 3**-0.5  # the length beyond the second of two Gauss points
    assert [np.ptp(piece[:, 0]) for piece in pieces[:2]] == approx([last, 2 - 2 * last])
    assert pieces[2][:, 1].max() == approx(last * np.sin(0.1))

    result = run(diagram(text % (arm + "}", "90 deg"), duration="10 ms"), out="a.h5")
    (playback,) = played(result)
    base, boom = vertices(playback, "rig", 0)
    assert np.ptp(base, axis=0) == approx([1, 2, 3])
    assert sorted(boom.round(9).tolist()) == [[0, 0, 2.5], [0, 2, 2.5], [0, 2, 2.6]]

    shutil.rmtree("cell")
    playback, note = played(result)
    assert "link `boom`: `package://cell/meshes/boom.obj` was not found" in note
    assert len(vertices(playback, "rig", 0)) == 1 and playback.bodies[-1].lines[0].shape[1] == 3
    assert report("a.h5", out="a.png").stat().st_size


def test_a_fine_mesh_is_coarsened_and_a_box_has_twelve_sharp_edges():
    still = np.eye(4)[None, :3]
    ball = scene_solid(primitives.sphere(2), still, 300)
    assert 100 < len(ball.triangles) <= 300
    assert np.linalg.norm(ball.vertices, axis=1) == approx(2)
    assert scene_solid(primitives.box([1, 2, 3]), still, 300).sharp.sum() == 12


PURPLE_PIXELS = """(canvas) => {
  const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
  copy.drawImage(canvas, 0, 0);
  const { data } = copy.getImageData(0, 0, canvas.width, canvas.height);
  const purple = (i) => data[i] > data[i + 1] + 25 && data[i + 2] > data[i + 1] + 15;
  const block = [0, 4, 8, 8 * canvas.width]; // wider than a line, or a letter's fringe
  return data.filter((_, i) => i % 4 == 0 && block.every((way) => purple(i + way))).length;
}"""


def test_each_control_changes_the_picture(browser):
    section = Section("Playback", played(simulate(MEETING)))
    with opened(browser, write("a.html", report_html(Report("", "", None, [section])))) as page:
        close = page.get_by_label("Close to the contact")

        def picture():
            return close.evaluate("canvas => canvas.toDataURL()")

        page.get_by_role("button", name="first contact, 0.37 s").click()
        assert page.inner_text("output") == "t = 0.37 s, force 0 N, 1 contact point shown"
        slider, mark = (page.locator(x).first.bounding_box() for x in (".timeline input", ".mark"))
        assert (mark["x"] - slider["x"] - 8) / (slider["width"] - 16) == approx(0.37, abs=0.005)
        clear = picture()
        page.get_by_label("See through").uncheck()
        start, ball = picture(), close.evaluate(PURPLE_PIXELS)
        assert start != clear
        page.get_by_label("Zoom").fill("1")
        assert close.evaluate(PURPLE_PIXELS) == approx(4 * ball, rel=0.4)

        seen = {start, picture()}
        for count, keys in enumerate(([], ["Shift"]), 3):
            close.hover()
            for key in keys:
                page.keyboard.down(key)
            page.mouse.down()
            close.hover(position={"x": 200, "y": 150})
            page.mouse.up()
            assert len(seen := seen | {picture()}) == count
        page.keyboard.up("Shift")
        close.dblclick()
        assert picture() == start

        page.get_by_role("button", name="wall, on the tip").click()
        assert ball > 200 and close.evaluate(PURPLE_PIXELS) < 20
        page.get_by_role("button", name="capture, 0.7 s").click()
        assert page.inner_text("output").startswith("t = 0.7 s")
        page.get_by_label("Time").fill("0")
        assert page.inner_text("output") == "t = 0 s, force 0 N"
        page.get_by_role("button", name="Play").click()
        page.locator("output", has_not_text="t = 0 s").wait_for()


def test_the_docking_study_plays_with_its_capture(browser):
    result = run("docking/truth", set={"duration": 3}, out="a.h5")
    (playback,) = played(result)
    assert playback.marks[1].time == result.metrics["capture_time"]
    assert np.linalg.norm(playback.force, axis=1).max() == approx(result.metrics["peak_force"])
    page_text = report_html(Report("", "", None, [Section("Playback", [playback])]))
    with opened(browser, write("a.html", page_text), width=380) as page:
        names = page.locator("button.key").all_inner_texts()
        assert names == ["target.chaser", "target.client", "wall, on the tip", "wall, surface"]
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
