import casadi as ca

from .. import Block, Equations, Input, Output, Signals
from ..fields import sized


class EnergyMonitor(Block):
    """The energy that the rig has added: E = ∫ g · x' − f · r' dt.

    It is the work done on the simulated body, less the work that the contact did on the rig. A
    perfect rig keeps it at zero. Between two simulated bodies, both velocities are relative.

    Example:
        added:
          type: energy_monitor
          inputs: {force: measured, velocity: target.velocity, rig_velocity: rig.velocity}
    """

    force = Input("f, the force on the rig.")
    applied = Input("g, the force on the simulated body. f by default.", optional=True)
    velocity = Input("x', of the simulated body.")
    rig_velocity = Input("r'.")

    energy = Output("E.", unit="J")

    def equations(self, s: Signals) -> Equations:
        axes = s.velocity.numel()
        force = sized(s.force, axes, "inputs.force")
        applied = force if s.applied is None else sized(s.applied, axes, "inputs.applied")
        given = ca.dot(force, sized(s.rig_velocity, axes, "inputs.rig_velocity"))
        energy = s.state("energy", 0)
        return Equations(
            outputs={"energy": energy}, rates={"energy": ca.dot(applied, s.velocity) - given}
        )
