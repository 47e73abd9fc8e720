"""The live side of the blocks in `blocks/hosts`: sockets, FMUs and the terminal.

The device `NAME` is the file `NAME.py` here. Its `DEVICE(block, period)` gives an open `Host`.
"""

import importlib

from hybridsim.blocks.host import DeviceBlock, Host, HostBlock


def open_host(block: HostBlock, period: float) -> Host:
    """Open a host block for one run. A device is imported only now, since some need an extra."""
    if isinstance(block, DeviceBlock):
        return importlib.import_module(f"{__name__}.{block.device}").DEVICE(block, period)
    return block.open(period)
