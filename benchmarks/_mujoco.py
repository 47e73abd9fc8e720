"""The peer of the six-axis benchmarks: MuJoCo's RK4 step of the two bare mechanisms."""

import time
import xml.etree.ElementTree as ET
from collections.abc import Callable
from pathlib import Path

import mujoco

import hybridsim.diagrams

ROBOTS = Path(hybridsim.diagrams.__file__).parent / "robots"
STEPS = 2000

# File, start, rotor inertias and gravity. The space arm is rigid here, which favours MuJoCo.
_MECHANISMS = (
    ("ground_arm.urdf", (0, -1.4, 1.9, 0, -0.9, 0), (600, 700, 500, 100, 100, 60), -9.81),
    ("space_arm.urdf", (0.3, 0.5, 0.8, -1.6, 0.7, 0.6, 0.2), 3000, 0.0),
)


def mujoco_step() -> Callable[[], float]:
    """The result gives the CPU seconds of one step of both arms, each a model of its own.

    They have no controller, contact, limit or log. `nstep` keeps the loop in C, so Python's call
    overhead is left out.
    """
    runs = []
    for name, start, rotors, gravity in _MECHANISMS:
        model = mujoco.MjModel.from_xml_string(ET.tostring(ET.parse(ROBOTS / name).getroot()))
        model.opt.integrator, model.opt.timestep = mujoco.mjtIntegrator.mjINT_RK4, 1e-3
        model.opt.gravity[:], model.dof_armature[:] = (0, 0, gravity), rotors
        model.opt.disableflags |= mujoco.mjtDisableBit.mjDSBL_CONSTRAINT
        model.opt.disableflags |= mujoco.mjtDisableBit.mjDSBL_CONTACT
        runs.append((model, mujoco.MjData(model), start))

    def measure() -> float:
        seconds = 0.0
        for model, data, start in runs:
            data.qpos[:], data.qvel[:] = start, 0.01
            began = time.process_time()
            mujoco.mj_step(model, data, nstep=STEPS)
            seconds += time.process_time() - began
        return seconds / STEPS

    return measure
