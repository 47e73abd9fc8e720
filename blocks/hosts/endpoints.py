"""What every block that talks over a UDP socket declares."""

from typing import Annotated, TypeAlias

from ..fields import parameter, quantity
from ..host import DeviceBlock

Timeout: TypeAlias = Annotated[float, quantity("s", infinite=True)]
LOOPBACK = "127.0.0.1"


class SocketLink(DeviceBlock):
    """A link between this computer and one peer. It sends only what has passed the guards."""

    address: str = parameter("This computer's address, to listen on.", LOOPBACK)
    port: int = parameter("The port to listen on. 0 is any free one.", 0, ge=0, le=65535)
    peer_address: str = parameter("The only address that is heard and answered.", LOOPBACK)
    peer_port: int = parameter("With 0, that of the first good packet.", 0, ge=0, le=65535)
    wait: Timeout = parameter("For the peer's first packet. 0 starts without it.", 30.0, ge=0)
    timeout: Timeout = parameter("The longest silence of the peer, by the wall clock.", 0.1, gt=0)

    @property
    def feedthrough(self) -> bool:
        return False
