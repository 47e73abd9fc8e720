"""Dry friction against the closed forms of rigid sticking."""

import pytest
from helpers import refusal, simulate


def test_it_holds_a_sudden_load_just_below_the_limit_and_no_more():
    text = """
        parameters: {load: [5.9, -5.9, 6.1, -6.1]}
        blocks:
          rub: {type: dry_friction, friction: 0.4, static: 0.6, inertia: 2,
                inputs: {velocity: v, normal: 10}}
          v: {type: integrator, input: (load + rub) / 2}
          x: {type: integrator, input: v}
        log: [x, v, rub]
    """
    result = simulate(text, step="1 ms", duration="2 s")
    assert result["rub"][-1] == pytest.approx([-5.9, 5.9, -4, 4])
    assert result["v"][-1] == pytest.approx([0, 0, 2.1, -2.1], abs=0.01)
    assert result["x"][-1, :2] == pytest.approx(result["x"][1000, :2], abs=1e-12)


def test_a_swing_loses_the_same_amplitude_each_time_and_stops():
    text = """
        blocks:
          rub: {type: dry_friction, friction: 1, inertia: 1, inputs: {velocity: v}}
          v: {type: integrator, input: rub - 100 * x}
          x: {type: integrator, input: v, initial: 0.095}
        log: [x]
    """
    result = simulate(text, step="0.1 ms", duration="2 s")
    assert result["x"].min() == pytest.approx(-0.075, abs=1e-5)
    assert result["x"][-1] == pytest.approx(0.005, abs=2e-5)


def test_in_an_arm_only_the_overloaded_joint_slides():
    text = """
        models:
          arm: {type: planar_arm, lengths: [1, 1], masses: [3, 1]}
        blocks:
          rub: {type: dry_friction, friction: [50, 1], model: arm,
                inputs: {velocity: rig.v, q: rig.q}}
          rig: {type: robot, model: arm, initial: {q: [0, 1]}, inputs: {torque: "rub + [5, 1.5]"}}
        log: {v: rig.v}
    """
    speeds = simulate(text, step="1 ms")["v"][-1]
    assert speeds == pytest.approx([0, 0.5 / (1 / 3)], abs=0.01)  # a rod about its end


def test_far_too_high_an_inertia_is_warned_of():
    text = """
        parameters: {told: 1}
        blocks:
          rub: {type: dry_friction, friction: 4, static: 6, inertia: told, inputs: {velocity: v}}
          v: {type: integrator, input: 3 * sign(sin(20 * t)) + rub}
    """
    for told, chatters in ((0.2, False), (2, False), (8, True), (100, True)):
        result = simulate(text, step="1 ms", set={"told": told})
        assert ("chatters" in str(result.warnings)) == chatters, told


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("friction: 2, static: 1, inertia: 1", "`static` must not be below `friction`"),
        ("friction: 2", "give either `inertia` or `model`"),
    ],
)
def test_bad_settings(keys, message):
    text = f"blocks: {{rub: {{type: dry_friction, {keys}, inputs: {{velocity: t}}}}}}"
    assert message in refusal(text)


def test_after_a_blow_it_slides_and_while_disabled_it_lets_go():
    text = """
        blocks:
          rub: {type: dry_friction, friction: 1, static: 2, inertia: 1, enabled: t < 0.3,
                inputs: {velocity: v}}
          v: {type: integrator, input: rub, reset: {when: abs(t - 0.1) < 1e-4, to: 1}}
        log: [v]
    """
    result = simulate(text, step="1 ms", duration="0.4 s", engine="reference")
    assert result["v"][-1] == pytest.approx(0.8, abs=0.003) and not result.warnings
