from typing import TYPE_CHECKING

from ..diagram.extras import import_extra
from ..diagram.load import DiagramName, Overrides

if TYPE_CHECKING:
    from ..pages.live.server import LivePage


def view(
    diagram: DiagramName, *, set: Overrides | None = None, port: int = 0, allow_host: bool = False
) -> "LivePage":
    """Serve the live page of a diagram or a study on loopback, in the background.

    The result has its `url`, which ends in the secret that allows saving, and `close()`. Port 0
    means any free one.
    """
    for module in ("starlette", "uvicorn"):
        import_extra(module, "view")
    from ..pages.live.server import LivePage
    from ..pages.live.session import Session

    return LivePage(Session(diagram, set or {}, allow_host), port)
