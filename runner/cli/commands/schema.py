from ...verbs.schema import schema as diagram_schema
from ..options import PluginOption, command
from ..output import print_json


def schema(plugin: PluginOption = None) -> None:
    """Print the JSON Schema of diagram files, for your editor."""
    with command(True, plugin):
        found = diagram_schema()
    print_json(found)
