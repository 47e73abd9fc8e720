from ..log.files import FileName
from ..log.result import RunResult
from ..log.run_file import read_run


def read_log(file: FileName) -> RunResult:
    """Open the log of an earlier run. Its signals are read when they are asked for."""
    return read_run(file)
