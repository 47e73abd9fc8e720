from typing import Literal

from ..fields import parameter
from ..ports import Input, Output
from .endpoints import SocketLink


class VirtualNetFt(SocketLink):
    """Plays the box of an ATI Net F/T for `net_ft` or any other client, to rehearse a test.

    Once asked, it streams one record in each sample. A reading that does not fit the counts is sent
    with the status of saturation. It does not wait for a client, and has no use for `wait` and
    `timeout`.

    Example:
        box: {type: virtual_net_ft, http_port: 8080, inputs: {reading: gauges.reading}}
    """

    device = "virtual_net_ft"

    port: int = parameter("The port for requests.", 49152, gt=0, le=65535)
    peer_port: int = parameter("With 0, any port may ask.", 0, ge=0, le=65535)
    http_port: int = parameter(
        "The port for its calibration. With 0 it has none.", 0, ge=0, le=65535
    )
    counts_per_force: float = parameter("Per N.", 1e5, gt=0)
    counts_per_torque: float = parameter("Per N·m.", 1e5, gt=0)
    force_unit: Literal["N", "kN", "lbf", "klbf", "kgf"] = parameter("Of its calibration.", "N")
    torque_unit: Literal["N-m", "N-mm", "kN-m", "lbf-in", "lbf-ft", "kgf-cm"] = parameter(
        "Of its calibration.", "N-m"
    )

    reading = Input("The force and the moment, in the sensor's axes.", size=6)
    status = Input("The status word, to rehearse a fault.", size=1, optional=True)

    streaming = Output("1 while a client takes records.")
