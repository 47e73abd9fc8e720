"""Tells a xacro file from plain URDF. The runner expands it, since that runs code."""

from ..fields import File
from ._urdf_form import has_macro
from .xml_elements import read_xml


def uses_macros(file: File) -> bool:
    """Whether xacro must expand a file before its links and joints can be read."""
    return has_macro(read_xml(file)[0])
