"""What a user's own block or model is written with. See docs/writing-blocks.md."""

from .block import Block, Equations
from .fields import (
    AngularFrequency,
    BlockError,
    Check,
    Duration,
    Initial,
    Length,
    Mass,
    Number,
    Numbers,
    Wire,
    parameter,
    quantity,
)
from .host import PythonLink
from .mechanics.model import Model
from .mechanics.spaces import SixAxes, TaskSpace
from .ports import Input, Output, State
from .roles import Role, Scenery
from .routine import Routine
from .symbolic import clip, maximum, minimum
from .tracing import Signals

__all__ = [
    "AngularFrequency",
    "Block",
    "BlockError",
    "Check",
    "Duration",
    "Equations",
    "Initial",
    "Input",
    "Length",
    "Mass",
    "Model",
    "Number",
    "Numbers",
    "Output",
    "PythonLink",
    "Role",
    "Routine",
    "Scenery",
    "Signals",
    "SixAxes",
    "State",
    "TaskSpace",
    "Wire",
    "clip",
    "maximum",
    "minimum",
    "parameter",
    "quantity",
]
