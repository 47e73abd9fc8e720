import traceback
from pathlib import Path

from hybridsim.blocks import registry

from ..diagram.errors import InputError, Place, Source
from ..log.files import FileName


def load_plugin(file: FileName) -> list[str]:
    """Run a Python file, and add the block and model types in it. Returns their names."""
    path = Path(file)
    if not path.is_file():
        raise InputError(f"there is no plugin file `{file}`")
    try:
        names = registry.load_plugin(path)
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f.lineno for f in frames if Path(f.filename).absolute() == path.absolute()]
        line = lines[-1] if lines else getattr(error, "lineno", None)
        place = Place(Source(str(file), path.read_bytes()), line or 1)
        raise InputError(f"the plugin raised {type(error).__name__}: {error}", place) from error
    if not names:
        hint = "define a subclass of `Block`, or a class with `outputs` and `step`"
        raise InputError(f"`{file}` defines no block", None, hint)
    return names
