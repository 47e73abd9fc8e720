import math
import os
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import casadi as ca
import numpy as np

from hybridsim.blocks import rotations
from hybridsim.blocks.fields import File
from hybridsim.blocks.files.meshes import is_mesh_file
from hybridsim.blocks.mechanics.links import placeholders
from hybridsim.blocks.mechanics.posture import Posture
from hybridsim.blocks.mechanics.urdf import Urdf
from hybridsim.blocks.symbolic import Expr

from ..analysis.inspection import InspectResult
from ..analysis.mesh_inspection import MeshResult, inspect_mesh
from ..diagram import limits
from ..diagram.errors import InputError
from ..diagram.nodes import option_node
from ..diagram.options import in_si
from ..diagram.overrides import as_text
from ..diagram.parameters import evaluate_fixed
from ..diagram.records import placed_errors
from ..diagram.scope import Scope
from ..diagram.slots import Array, Slots
from ..diagram.sources import Sources
from ..diagram.syntax import parse
from ..diagram.xacro_files import xacro_if_allowed
from ..log.files import FileName

_RANK_TOLERANCE = 1e-7  # least singular value of the Jacobian, over the largest


@xacro_if_allowed
def inspect(
    robot: FileName,
    *,
    tip: str | None = None,
    q: Sequence[float] | Array | str | None = None,
    v: Sequence[float] | Array | str | None = None,
    unit: str | None = None,
    skin: float | str | None = None,
    merge: float | str | None = None,
    allow_host: bool = False,
) -> InspectResult | MeshResult:
    """Read a robot's URDF file, or a part's STL or OBJ file, and say what was understood.

    A robot's `q` and `v` are zero by default. A part needs the `unit` of its file; `skin` and
    `merge` are as in `solid_contact`. As text, values may have units.
    """
    name = os.fspath(robot)
    if not is_mesh_file(name):
        _refuse("an STL or OBJ file", unit=unit, skin=skin, merge=merge)
        source = Sources().open(name)
        return _robot(File(source.name, source.data), tip, q, v)
    _refuse("a URDF file", tip=tip, q=q, v=v)
    source = Sources().open(name, most=limits.DATA_BYTES)
    lengths = _length(skin, "--skin"), _length(merge, "--merge")
    with placed_errors():
        return inspect_mesh(File(source.name, source.data), unit, *lengths)


def _refuse(only_for: str, **options: Any) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"`--{name}` is for {only_for}")


def _length(given: float | str | None, option: str) -> float | None:
    if given is None:
        return None
    if not 1e-9 <= (length := in_si(given, "m", option, None)) < math.inf:
        raise InputError(f"`{option}` must be a length above zero", None, "write it as `0.5 mm`")
    return length


def _robot(urdf: File, tip: str | None, q: Any, v: Any) -> InspectResult:
    model = Urdf(file=urdf, tip=tip)
    with placed_errors():
        at, rates = model.start_q(_given(q, "q"), "q"), model.start_v(_given(v, "v"), "v")
        posture = Posture(model, at)
        pose, jacobian = posture.pose, _numbers(posture.jacobian)
    try:
        with placed_errors():
            dynamics = _dynamics(posture, rates, jacobian)
    except InputError as error:
        dynamics = {"error": str(error)}

    file, warnings = model.description, model.warnings()
    if alike := placeholders(file):
        names = ", ".join(f"`{name}`" for name in alike)
        warnings.append(f"these links have the same mass and inertia, like placeholders: {names}")
    warnings += [
        check.message.format(*map(float, check.values))
        for check in model.start_checks(at)
        if not float(check.holds)
    ]
    links: dict[str, dict[str, Any]] = {
        name: {"mass": own.mass, "centre": own.centre, "moments": np.linalg.eigvalsh(own.tensor)}
        for name, link in file.links.items()
        if (own := link.inertial)
    }
    keys = ("parent", "child", "axis", "lower", "upper", "effort", "speed", "damping", "friction")
    return InspectResult(
        name=file.name,
        tip=model.tip_link,
        joints=[joint.name for joint in model.tree.joints],
        mass=sum(link["mass"] for link in links.values()),
        q=_numbers(at).ravel(),
        v=_numbers(rates).ravel(),
        tip_position=_numbers(pose[:3]).ravel(),
        tip_rotation=_numbers(rotations.matrix(pose[3:])),
        jacobian=jacobian,
        warnings=warnings,
        joint_details={
            name: {"type": joint.kind, "mimic": asdict(joint.mimic) if joint.mimic else None}
            | {key: getattr(joint, key) for key in keys}
            for name, joint in file.joints.items()
            if joint.kind != "fixed"
        },
        links=links,
        **dynamics,
    )


def _dynamics(posture: Posture, v: Expr, jacobian: Array) -> dict[str, Any]:
    mass_matrix = _numbers(posture.mass_matrix)
    found = {"mass_matrix": mass_matrix, "bias": _numbers(posture.model.bias(posture.q, v)).ravel()}
    tolerance = _RANK_TOLERANCE * np.linalg.norm(jacobian, 2) if jacobian.size else None
    if jacobian.size and np.linalg.matrix_rank(jacobian, tolerance) == 6:
        inertia = _numbers(posture.inertia)
        if np.isfinite(inertia).all():
            found["tip_inertia"] = (inertia + inertia.T) / 2
    return found


def _given(value: Any, name: str) -> Expr:
    node = option_node(f"--{name}", as_text(0 if value is None else value))
    numbers = evaluate_fixed(parse(node), Scope(), Slots(), None).expr
    if isinstance(numbers, str) or not np.isfinite(_numbers(numbers)).all():
        hint = "write it as `[0.1, 30 deg]`"
        raise InputError(f"`{name}` must be finite numbers", node.place, hint)
    return numbers


def _numbers(value: Expr) -> Array:
    return ca.evalf(value).full() + 0.0
