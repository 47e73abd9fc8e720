"""Notes which plugins gave a diagram its types, so that a replay can tell if they have changed.

A file keeps only a plugin's name and hash, since nothing in it may ever be run.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Self

import h5py

from hybridsim.blocks import registry
from hybridsim.blocks.mechanics.model import Model

from ..diagram.errors import InputError
from ..diagram.load import Diagram
from ..diagram.roles import records_in

_MAY_DIFFER = "so the numbers may differ from the original's"


def plugins_of(diagram: Diagram) -> dict[str, list[str]]:
    """For each type of the diagram that a plugin gave, the name and the hash of its file."""
    if not (files := registry.plugin_files()):
        return {}
    used = sorted(files.keys() & _types_of(diagram))
    return {kind: [files[kind].path.name, files[kind].digest] for kind in used}


def write_plugins(provenance: h5py.Group, diagram: Diagram) -> None:
    provenance.attrs["plugin_types"] = json.dumps(plugins_of(diagram))


@dataclass(frozen=True)
class PluginRecord:
    """What a file says of its plugins.

    `types` is as `plugins_of` gave it, and None in a file of the first release. A batch of that
    release has only the `digests` of all plugin files that were loaded.
    """

    types: dict[str, tuple[str, str]] | None
    digests: dict[str, str]

    @classmethod
    def read(cls, provenance: h5py.Group) -> Self:
        digests = dict(json.loads(provenance.file["provenance"].attrs.get("plugins", "{}")))
        if "plugin_types" not in provenance.attrs:
            return cls(None, digests)
        stored = json.loads(provenance.attrs["plugin_types"]).items()
        return cls({kind: (str(name), str(digest)) for kind, (name, digest) in stored}, digests)

    def changes(self, diagram: Diagram) -> Iterator[str]:
        """How the types of the diagram, as it has just been loaded, differ from the original's."""
        now = plugins_of(diagram)
        for kind in sorted(_types_of(diagram) - registry.RESERVED):
            name, digest = now.get(kind, (None, None))
            old_name, old_digest = self._original(kind, name)
            if old_name and not name:
                yield (
                    f"the type `{kind}` came from {old_name}, which is not loaded, and the "
                    "built-in type of that name stands in for it"
                )
            elif name and not old_name:
                yield f"the type `{kind}` was the built-in one, and the plugin `{name}` replaces it"
            elif old_digest and digest != old_digest:
                yield f"{old_name} has changed, which gives the type `{kind}`"

    def warnings(self, diagram: Diagram) -> list[InputError]:
        hint = "give `--plugin` the files that the original run had"
        return [InputError(f"{text}, {_MAY_DIFFER}", None, hint) for text in self.changes(diagram)]

    @contextmanager
    def naming_missing(self) -> Iterator[None]:
        """Around the loading of the diagram: a refusal names the plugins that it lacks."""
        try:
            yield
        except InputError as error:
            loaded = registry.plugin_files()
            missing = {name for kind, (name, _) in (self.types or {}).items() if kind not in loaded}
            if self.types is None:
                missing = self.digests.keys() - {file.path.name for file in loaded.values()}
            if not missing:
                raise
            options = " ".join(f"--plugin {name}" for name in sorted(missing))
            hint = f"the original run had a plugin that is not loaded: add `{options}`"
            raise InputError(error.cause, error.place, hint) from None

    def _original(self, kind: str, name_now: str | None) -> tuple[str | None, str | None]:
        """The plugin that gave a type, in words, and its hash if that is known."""
        if self.types is not None:
            name, digest = self.types.get(kind, (None, None))
            return name and f"the plugin `{name}`", digest
        # The first release had only the reserved types, so any other was a plugin's.
        if name_now in self.digests:
            return f"the plugin `{name_now}`", self.digests[name_now]
        names = " or ".join(f"`{name}`" for name in self.digests)
        return f"the plugin {names}" if names else "a plugin", None


def _types_of(diagram: Diagram) -> set[str]:
    uses = [use for use in diagram.blocks.values() if not use.subsystem_port]
    models = (r for r in records_in([use.block for use in uses]) if isinstance(r, Model))
    named = {use.type for use in uses} | {registry.type_name(type(model)) for model in models}
    return {kind for kind in named if registry.is_known(kind)}
