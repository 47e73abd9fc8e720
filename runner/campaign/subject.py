"""One diagram of a campaign as text, from which any of its runs can be built."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import h5py
import numpy as np

from ..diagram.errors import InputError
from ..diagram.load import Diagram
from ..log.provenance import Origin


@dataclass(frozen=True)
class Subject:
    """`settings` maps each varied name that the diagram has to its name for `--set`."""

    origin: Origin
    settings: dict[str, str]

    def load(self, draw: Mapping[str, Any]) -> Diagram:
        plain = {n: v.tolist() if isinstance(v, np.generic) else v for n, v in draw.items()}
        return self.origin.load({setting: plain[name] for name, setting in self.settings.items()})

    def write(self, group: h5py.Group) -> None:
        self.origin.write(group)
        group.attrs["varied"] = json.dumps(self.settings)

    @classmethod
    def read(cls, group: h5py.Group) -> Self:
        try:
            settings = {str(k): str(v) for k, v in json.loads(group.attrs["varied"]).items()}
        except (KeyError, ValueError, TypeError, AttributeError):
            raise InputError(f"the provenance in `{group.file.filename}` is damaged") from None
        return cls(Origin.read(group), settings)
