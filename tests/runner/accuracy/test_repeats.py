"""A repeat shortens the solver's step and nothing else, in every back end."""

import numpy as np
import pytest
from helpers import ROOT, diagram, write

from hybridsim.runner import load_plugin, run
from hybridsim.runner.engine.accuracy import Trials
from hybridsim.runner.engine.build_cache import build_for

CLOCKED = """
    solver: heun
    blocks:
      hiss: {type: noise, std: 1, period: 20 ms}
      played: {type: recording, file: wave.csv, column: wave}
      control: {type: pid, kp: 20, ki: 30, period: 30 ms, input: played - late}
      late: {type: delay, time: 40 ms, input: x}
      x: {type: integrator, input: control + hiss - 30 * x + sin(9 * t)}
    metrics: {last: final(x), command: final(control)}
"""


@pytest.mark.parametrize(("engine", "count"), [("native", 1), ("native", 3), ("reference", 1)])
def test_a_repeat_is_the_run_with_a_shorter_step_and_the_same_clocks(engine, count):
    write("wave.csv", "time,wave\n" + "".join(f"{i / 10},{i % 3}\n" for i in range(8)))
    name = diagram(CLOCKED, duration="0.5 s")
    build = build_for(name)
    trials = Trials(build.repeats(engine), np.tile(build.values, (count, 1)), np.zeros(count, int))
    for parts in (1, 5):
        wanted = list(run(name, set={"step": 0.01 / parts}).metrics.values())
        assert trials.repeated(parts).metrics[-1] == pytest.approx(wanted, rel=1e-10)
    assert trials.repeated(1).metrics[0] != pytest.approx(wanted, rel=1e-4)


def test_a_routine_keeps_its_memory_through_a_repeat(own_plugins):
    load_plugin(ROOT / "tests/support/routine_blocks.py")
    text = """
        blocks:
          x: {type: integrator, input: 1}
          each: {type: diary, rows: 200000, inputs: {value: x}}
          some: {type: diary, rows: 200000, period: 50 ms, inputs: {value: x}}
        metrics: {each: final(each.total), some: final(some.total)}
    """
    result = run(diagram(text), converge=True)
    assert result.metrics == pytest.approx({"each": 50.5, "some": 10.5})
    assert result.halved == pytest.approx(result.metrics, rel=1e-6)
