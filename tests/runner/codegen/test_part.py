import numpy as np
import pytest
from exports import Compiled, assert_same
from helpers import diagram, write

from hybridsim.runner import InputError, export, load_plugin, run

LOOP = """
    parameters: {gain: 30, drag: 2}
    blocks:
      control:
        type: subsystem
        period: 20 ms
        inputs: {position: x, weights: "[[1, t, 0], [2, 1, -t]]"}
        blocks:
          seen: {type: sensor, std: 0.01, input: position}
          inner:
            type: subsystem
            input: seen
            blocks: {sum: {type: integrator, input: input}}
            outputs: {sum: sum}
        outputs:
          force: -gain * seen - inner.sum + weights @ [0.1, 0.2, 0.3]
      v: {type: integrator, input: control.force - drag * v}
      x: {type: integrator, input: v, initial: [1, 2]}
    log:
      position: x
      weights: "[[1, t, 0], [2, 1, -t]]"
      force: control.force
      seen: control.seen
"""


def test_a_subsystem_fed_its_recorded_inputs_gives_its_recorded_outputs():
    file = diagram(LOOP)
    native, compiled = run(file), Compiled(file, subsystem="control")
    assert compiled.result.inputs == {"position": (2,), "weights": (2, 3)}
    assert compiled.result.outputs == {"force": (2,), "seen": (2,)}
    assert list(compiled.result.parameters) == ["gain", "blocks.control.blocks.seen.std"]
    assert_same(compiled.run(101, inputs=native).outputs, native)

    broken = {"position": np.array(native["position"]), "weights": native["weights"]}
    broken["position"][50, 1] = np.nan
    ran = compiled.run(101, inputs=broken)
    assert (ran.status, ran.message) == ("refused", "an input is not a number (NaN)")
    assert (ran.outputs["force"][-1] == native["force"][49]).all()


def test_a_nested_subsystem_is_named_by_its_path():
    result = export(diagram(LOOP), "m", subsystem="control.inner")
    assert (result.inputs, result.outputs) == ({"input": (2,)}, {"sum": (2,)})


def test_the_simulator_and_controller_of_a_flat_diagram():
    changes = {"control_period": "1 ms", "duration": "1.5 s", "log_period": 0}
    chosen = ["drive", "target", "reference", "control"]
    compiled = Compiled("flexible_joint/dae", subsystem=chosen, set=changes)
    assert {"measured", "rig.q", "rig.v"} <= set(compiled.result.inputs)
    assert {"control", "torque"} <= set(compiled.result.outputs)
    assert "wall_stiffness" not in compiled.result.parameters

    logs = {f"log.in{i}": name for i, name in enumerate(compiled.result.inputs)}
    native = run("flexible_joint/dae", set=changes | logs)
    inputs = {name: native[key.removeprefix("log.")] for key, name in logs.items()}
    ran = compiled.run(len(native.time), inputs=inputs)
    assert np.abs(native["force"]).max() > 0.5
    assert_same({name: ran.outputs[name] for name in ("torque", "motor_angle")}, native)


def test_a_host_block_is_named_and_can_be_left_out():
    plugin = """
        class JoystickToExport:
            outputs = {"rate": 2}

            def step(self, t):
                raise RuntimeError("an export must not call this")
    """
    load_plugin(write("joystick.py", plugin))
    file = diagram("""
        blocks:
          stick: {type: joystick_to_export}
          x: {type: integrator, input: stick}
        log: [x]
    """)
    for subsystem in ((), "stick,x"):
        with pytest.raises(
            InputError, match=r"diagram.yaml:2:3: `stick` is a `joystick_to_export`"
        ):
            export(file, "m", subsystem=subsystem)
    assert export(file, "m", subsystem="x").inputs == {"stick": (2,)}


def test_a_misspelt_subsystem_gets_the_nearest_name():
    with pytest.raises(InputError, match="Did you mean `control`"):
        export(diagram(LOOP), "m", subsystem="contol")
