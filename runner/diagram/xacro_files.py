"""Expands a xacro file into URDF. Its macros are Python, so that needs the user's permission."""

import functools
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from contextvars import ContextVar
from pathlib import Path
from typing import ParamSpec, TypeVar

from hybridsim.blocks.fields import BlockError, File
from hybridsim.blocks.text import decode

from .errors import InputError, Place
from .extras import import_extra
from .inputs import note_input

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_allowed = ContextVar("whether xacro may run", default=False)
_ONE_AT_A_TIME = threading.Lock()  # xacro keeps its state in its module


@contextmanager
def xacro_allowed(allow_host: bool) -> Iterator[None]:
    token = _allowed.set(allow_host)
    try:
        yield
    finally:
        _allowed.reset(token)


def xacro_if_allowed(verb: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Lets all that a function loads expand xacro files, if it is called with `allow_host=True`."""

    @functools.wraps(verb)
    def with_permission(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        with xacro_allowed(bool(options.get("allow_host"))):
            return verb(*arguments, **options)

    return with_permission


def as_urdf(path: Path, data: bytes, place: Place | None, included: set[Path]) -> bytes:
    """The robot in a `.xacro` file. One whose links and joints use no macro is read as it is.

    The files that it reads are added to `included`, even if one of them is broken.
    """
    from hybridsim.blocks.files.xacro import uses_macros

    try:
        if not uses_macros(File(str(path), data)):
            return data
    except BlockError:
        return data  # the robot's reader says what is wrong, and where
    if not _allowed.get():
        quoted = f'"{path}"' if " " in str(path) else path
        hint = (
            "if you trust it, add `--allow-host`. Or expand it once, with "
            f"`xacrodoc {quoted} -o expanded.urdf`"
        )
        raise InputError(f"`{path}` is a xacro file, whose macros can run any code", place, hint)
    return _expanded(path.resolve(), data, place, included)


def _expanded(path: Path, data: bytes, place: Place | None, included: set[Path]) -> bytes:
    xacrodoc, xacro = import_extra("xacrodoc", "xacro"), import_extra("xacro", "xacro")
    with _ONE_AT_A_TIME, redirect_stdout(sys.stderr):
        xacrodoc.packages.reset()
        if package := next((p for p in path.parents if (p / "package.xml").is_file()), None):
            xacrodoc.packages.look_in([str(package.parent)])
        xacrodoc.packages.walk_up_from(path)
        xacro.all_includes.clear()
        xacro.init_stacks(str(path))  # so that an include is relative to this file
        try:
            document = xacrodoc.XacroDoc.from_string(decode(data), resolve_packages=False)
        except (Exception, SystemExit) as error:
            raise _failure(path, error, xacro.filestack, place) from None
        finally:
            included.update(map(Path, xacro.all_includes))
        for file in included:
            note_input(file)
    return str(document.dom.toprettyxml(indent="  ")).encode()


def _failure(path: Path, error: BaseException, files: list[str], place: Place | None) -> InputError:
    detail, hint = " ".join(str(error).split()), None
    if "Package not found" in detail:
        hint = "put that package beside this one, or add its folder to ROS_PACKAGE_PATH"
    elif "Undefined substitution argument" in detail:
        hint = 'give it a value: <xacro:arg name="NAME" default="VALUE"/>'
    where = Path(files[-1] or path).name if files else path.name
    return InputError(f"the xacro file `{where}` cannot be expanded: {detail}", place, hint)
