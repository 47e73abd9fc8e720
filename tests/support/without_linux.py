"""Imports every module, and then runs commands, without what Windows or macOS lack."""

import importlib
import os
import pkgutil
import re
import signal
import sys
import time

# These libraries choose by the system's name, so they must see it as it is.
for library in ("asyncio", "concurrent.futures.process", "multiprocessing.connection", "uvicorn"):
    importlib.import_module(library)

for module in ("fcntl", "termios", "tty", "pty", "resource", "pwd", "grp"):
    sys.modules[module] = None
LACKING = {
    os: r"sched_.*|SCHED_.*|posix_.*|fork|gete?[ug]id|killpg|pread|pwrite|fdatasync|getloadavg",
    signal: r"SIG(?!INT|TERM|_).*|pthread_.*|alarm|pause|setitimer",
    time: r"clock_.*|CLOCK_.*|pthread_.*",
}
for module, pattern in LACKING.items():
    for name in filter(re.compile(pattern).fullmatch, dir(module)):
        delattr(module, name)


def as_windows_would(event, arguments):
    """It has no /proc, opens no folder, and neither renames nor removes a file that is open."""
    if event == "open" and isinstance(path := arguments[0], str | os.PathLike):
        if os.fspath(path).startswith("/proc/"):
            raise FileNotFoundError(2, "No such file or directory", path)
        if os.path.isdir(path):
            raise PermissionError(13, "Permission denied", path)
    if event in ("os.rename", "os.remove") and os.path.isdir(own := "/proc/self/fd"):
        held = {os.path.realpath(f"{own}/{number}") for number in os.listdir(own)}
        if any(os.path.realpath(path) in held for path in arguments[: 1 + (event == "os.rename")]):
            raise PermissionError(13, "The file is in use")


sys.addaudithook(as_windows_would)

for name in ("hybridsim.blocks", "hybridsim.runner"):
    for found in pkgutil.walk_packages(importlib.import_module(name).__path__, f"{name}."):
        if not found.name.endswith("__main__"):
            importlib.import_module(found.name)

for line in sys.argv[1:]:
    try:
        sys.modules["hybridsim.runner.cli"].main(line.split())
    except SystemExit as ended:
        if ended.code:
            sys.exit(f"`{line}` ended with {ended.code}")
