"""What a user's own block is written with. See docs/writing-blocks.md."""

from .block import Block, Equations
from .fields import (
    AngularFrequency,
    BlockError,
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
from .ports import Input, Output, State
from .roles import Role, Scenery
from .routine import Routine
from .symbolic import clip, maximum, minimum
from .tracing import Signals

__all__ = [
    "AngularFrequency",
    "Block",
    "BlockError",
    "Duration",
    "Equations",
    "Initial",
    "Input",
    "Length",
    "Mass",
    "Number",
    "Numbers",
    "Output",
    "PythonLink",
    "Role",
    "Routine",
    "Scenery",
    "Signals",
    "State",
    "Wire",
    "clip",
    "maximum",
    "minimum",
    "parameter",
    "quantity",
]
