from ..diagram.catalogue import Entry, catalogue
from ..diagram.errors import unknown


def blocks(type: str | None = None) -> dict[str, Entry]:
    """Describe every block and model type, or the one named."""
    entries = catalogue()
    if type is None:
        return entries
    if type not in entries:
        raise unknown("type", type, entries, None)
    return {type: entries[type]}
