from typing import Any

from ..diagram.schema import diagram_schema


def schema() -> dict[str, Any]:
    """The JSON Schema of diagram files, for completion and checks in an editor."""
    return diagram_schema()
