from ..campaign.results.result import BatchResult, read_batch_file
from ..log.files import FileName


def read_batch(file: FileName) -> BatchResult:
    """Open the file of a batch, finished or not. Its arrays are read when they are asked for."""
    return read_batch_file(file)
