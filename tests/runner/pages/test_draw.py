import itertools
from pathlib import Path
from xml.etree import ElementTree

import pytest
from helpers import cli, diagram
from hypothesis import given, settings
from hypothesis import strategies as st

from hybridsim.runner import draw
from hybridsim.runner.pages.drawing.layout import picture_of
from hybridsim.runner.pages.drawing.model import Box, Graph

NESTED = """
blocks:
  source: {type: sine, frequency: 1}
  outer:
    type: subsystem
    inputs: {drive: source}
    blocks:
      inner:
        type: subsystem
        input: drive
        blocks: {deep: {type: integrator, input: input}}
        outputs: {total: deep}
    outputs: {result: inner}
"""


class Svg:
    """What a reader of the file sees."""

    def __init__(self, text):
        def every(tag):
            return ElementTree.fromstring(text).findall(f"{{*}}{tag}")

        self.words = [t.text for t in every("text")]
        self.texts = [(t.text, float(t.get("x")), float(t.get("y"))) for t in every("text")]
        self.wires = [_points(line) for line in every("polyline")]
        self.arrows = [_points(head)[0] for head in every("polygon")]
        rectangles = [
            (*(float(r.get(key, 0)) for key in ("x", "y", "width", "height")), r.attrib)
            for r in every("rect")[1:]
        ]
        self.boxes = [(x, y, x + w, y + h, look) for x, y, w, h, look in rectangles if h > 20]

    def box(self, title):
        """The smallest box around the first text with these words."""
        around = (
            [b for b in self.boxes if b[0] < x < b[2] and b[1] < y < b[3]]
            for words, x, y in self.texts
            if words == title
        )
        return min(next(filter(None, around)), key=lambda box: box[2] - box[0])

    def connections(self, titles):
        def touched(point):
            return next(t for t in titles if _within(point, self.box(t), -0.2))

        ends = zip(self.wires, self.arrows, strict=True)
        return {(touched(wire[0]), touched(tip)): wire for wire, tip in ends}


def _points(element):
    return [tuple(map(float, pair.split(","))) for pair in element.get("points").split()]


def _within(point, box, inset):
    x, y = point
    return box[0] + inset < x < box[2] - inset and box[1] + inset < y < box[3] - inset


@pytest.mark.parametrize("scheme", ["dae", "ode"])
def test_a_scheme_reads_like_its_sketch(scheme):
    svg = Svg(draw(f"flexible_joint/{scheme}").svg)
    chain = ["drive", "target", *["reference"] * (scheme == "dae")]
    chain += ["control", "motor", "rig", "wall", "measured"]
    boxes = [svg.box(name) for name in chain]
    assert all(a[2] < b[0] for a, b in itertools.pairwise(boxes))
    assert len({round(box[1] + box[3]) for box in boxes}) == 1

    wires = svg.connections([*chain, "mismatch"])
    assert (("rig", "target") in wires) == (scheme == "dae")
    for feedback in (("measured", "target"), ("rig", "control"), ("wall", "rig")):
        assert max(y for _, y in wires[feedback]) > max(box[3] for box in boxes)
    assert {"q, v", "force", "torque"} <= set(svg.words)

    simulated, physical = svg.box("target")[4], svg.box("rig")[4]
    assert all(simulated[key] != physical[key] for key in ("fill", "rx", "stroke-width"))
    assert svg.box("control")[4]["fill"] == simulated["fill"]
    assert svg.box("wall")[4]["fill"] == physical["fill"]


def test_roles_follow_from_the_wiring():
    svg = Svg(draw("dead_time/predicted").svg)
    target, ahead, rig = map(svg.box, ["target", "ahead", "rig"])
    assert target[4]["fill"] == ahead[4]["fill"] != rig[4]["fill"]  # though its type is `robot`
    assert target[2] < ahead[0] < rig[0]
    assert any(words.startswith("reads ") for words in svg.words)


def test_clik_shows_its_loop_with_the_kinematics_on_the_return_path():
    svg = Svg(draw("clik", fold=["line"]).svg)
    error, gain, transpose, integral, tip = map(svg.box, ["+", "K", "Jᵀ", "∫", "p(q)"])
    assert error[2] < gain[0] < transpose[0] < integral[0]
    assert tip[1] > integral[3] and error[2] < tip[0] < integral[0]
    assert "J⁺" in Svg(draw("clik", set={"law": "pseudoinverse"}).svg).words


def test_subsystems_are_folded_or_opened():
    name = diagram(NESTED)

    def shown(**options):
        return {"outer", "inner", "deep"} & set(Svg(draw(name, **options).svg).words)

    assert shown(depth=0) == {"outer"}
    assert shown() == shown(depth=2, fold=["outer.inner"]) == {"outer", "inner"}
    assert shown(depth=2) == {"outer", "inner", "deep"}
    refused = cli("draw", name, "--fold", "outter")
    assert refused.code == 2 and "Did you mean `outer`" in refused.err


@settings(max_examples=120, deadline=None, derandomize=True)
@given(st.sets(st.tuples(st.integers(0, 8), st.integers(0, 8)), min_size=1, max_size=18))
def test_any_graph_is_drawn_truly_and_without_a_tangle(pairs):
    graph = Graph({f"b{n}": Box(f"b{n}", "simulated") for pair in sorted(pairs) for n in pair})
    for source, reader in sorted(pairs):
        graph.connect(f"b{source}", f"b{reader}", "signal")
    svg = Svg(picture_of(graph).svg())
    wires = svg.connections(graph.boxes)
    assert set(wires) == set(graph.wires)

    segments = [
        (source, *sorted(ends))
        for (source, _), wire in wires.items()
        for ends in itertools.pairwise(wire)
    ]
    for _, (x0, y0), (x1, y1) in segments:
        assert x0 == x1 or y0 == y1
        for left, top, right, bottom, _ in svg.boxes:
            assert x1 < left + 0.2 or x0 > right - 0.2 or y1 < top + 0.2 or y0 > bottom - 0.2
    for (one, a0, a1), (other, b0, b1) in itertools.combinations(segments, 2):
        for fixed in (0, 1):
            if one != other and a0[fixed] == a1[fixed] == b0[fixed] == b1[fixed]:
                assert a1[1 - fixed] < b0[1 - fixed] or b1[1 - fixed] < a0[1 - fixed]


def test_markup_in_a_title_stays_text():
    title = '</text><script>alert("x")</script> & $\\frac$'
    name = diagram("blocks: {a: {type: expression, value: t < 1}}")
    drawn = draw(name, set={"title": title}, out="title.png")
    assert {title, "t < 1"} <= set(Svg(drawn.svg).words)
    assert drawn._repr_svg_() == drawn.svg


def test_the_ending_chooses_the_format_and_nothing_is_replaced_unasked():
    for name, start in (("a.svg", b"<svg"), ("a.pdf", b"%PDF"), ("a.png", b"\x89PNG")):
        assert cli("draw", "flexible_joint/truth", "--out", name).code == 0
        assert Path(name).read_bytes().startswith(start)
    before = Path("a.svg").read_bytes()
    assert "--force" in cli("draw", "clik", "--out", "a.svg").err
    assert Path("a.svg").read_bytes() == before
    assert ".svg, .pdf or .png" in cli("draw", "clik", "--out", "a.jpg").err
    assert cli("draw", "clik").code == 0 and len(list(Path("runs").glob("clik-*.svg"))) == 1
