"""The recorder's home is `running.recorder`. Import from there."""

from ..running.recorder import Interrupted, Progress

__all__ = ["Interrupted", "Progress"]
