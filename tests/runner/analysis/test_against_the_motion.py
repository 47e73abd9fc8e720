"""A verdict is that of the motion, whatever hides a slope and whatever a name suggests."""

from threading import Event

import numpy as np
import pytest
from helpers import diagram, write
from pytest import approx
from scipy.optimize import newton

from hybridsim.runner import analyze, load_plugin, run
from hybridsim.runner.diagram.load import load
from hybridsim.runner.diagram.sources import SHIPPED
from hybridsim.runner.pages.live.live_diagram import LiveDiagram

LATE_SPRING = """
    blocks:
      x: {type: integrator, input: v, initial: 0.3}
      v: {type: integrator, input: -x - 0.2 * v - 100 * late}
      late: {type: delay, time: 20 ms, input: "SEEN"}
"""
TWO_RESTS = """
    parameters: {start: 0.5}
    blocks:
      x: {type: integrator, input: x^3 - x, initial: start}
"""
PLUGINS = '''
    import casadi as ca
    from hybridsim.blocks import Block, Equations, Input, Number, Output, State, parameter

    class Camera(Block):
        """A gain whose field happens to be called `resolution`."""

        resolution: Number = parameter("Pixels per metre.", 1.0)
        input = Input("Position.")
        output = Output("Pixels.")

        def equations(self, s):
            return Equations(outputs={"output": self.resolution * s.input})

    class Sawtooth(Block):
        """A continuous state that is also given an update."""

        x = State("Rises to 0.3, and should then restart.", output=True)

        def equations(self, s):
            return Equations(rates={"x": 1}, updates={"x": ca.if_else(s.x > 0.3, 0, s.x)})
'''


@pytest.mark.parametrize(
    "seen",
    [
        "round(x * 1000) / 1000",
        "x if abs(x) > 1e-4 else 0",
        "x - clip(x, -0.001, 0.001)",
    ],
)
def test_a_slope_behind_a_rounding_or_a_dead_zone_counts(seen):
    pole = newton(lambda s: s**2 + 0.2 * s + 1 + 100 * np.exp(-0.02 * s), 1 + 10j)
    found = analyze(diagram(LATE_SPRING.replace("SEEN", seen), step="1 ms", duration="5 s"))
    assert (found.verdict, found.growth_rate) == ("unstable", approx(pole.real, rel=0.01))


def test_a_rounding_in_a_sound_loop_leaves_it_stable():
    text = LATE_SPRING.replace("SEEN", "round(x * 1000) / 1000").replace("0.2 * v", "9 * v")
    assert analyze(diagram(text, step="1 ms", duration="5 s")).verdict == "stable"


def test_a_field_named_resolution_is_no_rounding():
    load_plugin(write("camera.py", PLUGINS))
    found = analyze(
        diagram("""
        blocks:
          seen: {type: camera, resolution: 5, input: x}
          x: {type: integrator, input: seen - x}
        """)
    )
    assert (found.verdict, found.growth_rate) == ("unstable", approx(4))


def test_an_update_of_a_continuous_state_is_warned_of():
    load_plugin(write("camera.py", PLUGINS))
    (warning,) = run(diagram("blocks: {saw: {type: sawtooth}}\nlog: [saw]")).warnings
    assert "`saw`" in warning and "`corrections`" in warning


@pytest.mark.parametrize(("a", "b", "late"), [(0.6, -0.6, 23), (0.3, -0.4, 23), (-0.7, 0.5, 17)])
def test_a_loop_through_two_delays_and_no_state(a, b, late):
    text = f"""
    blocks:
      l: {{type: delay, time: 10 ms, input: x}}
      m: {{type: delay, time: {late} ms, input: x}}
      x: {{type: expression, value: {a} * l + {b} * m + k}}
      k: {{type: step, time: 0.1, before: 1, after: 0}}
    log: [x]
    """
    polynomial = np.zeros(late + 1)
    polynomial[[0, 10, late]] = 1, -a, -b
    grows = np.abs(np.roots(polynomial)).max() > 1
    assert analyze(diagram(text, step="1 ms")).verdict == ("unstable" if grows else "stable")


def test_each_cell_of_a_map_has_the_verdict_of_its_values():
    ranges = [("approach_speed", 0.005, 0.1), ("inertia_ratio", 1, 8)]
    found = analyze("flexible_joint/dae", set={"approach_speed": 0.006}, map=ranges, points=2).map
    assert not found.stable[-1, -1]
    alone = analyze("flexible_joint/dae", set={"approach_speed": 0.1, "inertia_ratio": 8})
    assert found.growth_rate[-1, -1] == approx(alone.growth_rate)


def test_a_slider_leaves_the_equilibrium_that_its_run_leaves():
    live = LiveDiagram(load(diagram(TWO_RESTS)), allow_host=False)
    verdicts = [live.stability({"start": start}, Event())[0] for start in (0.5, 1.2, 0.4)]
    assert ["unstable" in repr(verdict) for verdict in verdicts] == [False, True, False]


def test_a_limit_has_the_warning_of_the_points_beside_it():
    words = "an impact can start a bouncing that lasts"
    assert words in "".join(analyze("flexible_joint/dae", set={"inertia_ratio": 0.6}).warnings)
    found = analyze("flexible_joint/dae", limit=("inertia_ratio", 0.4, 1), points=4)
    assert words in "".join(found.warnings + found.limit.warnings)


def test_the_advice_does_not_depend_on_a_name():
    for file in (SHIPPED / "flexible_joint").glob("*.yaml"):
        write(file.name, file.read_text("utf-8").replace("inertia_ratio", "q_ratio"))
    shipped = analyze("flexible_joint/dae", set={"inertia_ratio": 8}).advice
    renamed = analyze("dae.yaml", set={"q_ratio": 8}).advice
    assert any("`inertia_ratio`" in entry.text for entry in shipped)
    assert [e.text.replace("`q_ratio`", "`inertia_ratio`") for e in renamed] == [
        e.text for e in shipped
    ]
