import os
from pathlib import Path

from ..diagram.errors import InputError, unknown
from ..diagram.load import load
from ..diagram.sources import Sources, locate, shipped_names
from ..diagram.studies import runnable_files, shipped_studies, study_folder
from ..diagram.xacro_files import xacro_if_allowed
from ..log.files import FileName, cannot_write


@xacro_if_allowed
def new(
    folder: FileName, *, source: str = "flexible_joint", allow_host: bool = False
) -> list[Path]:
    """Copy a study or a diagram into a new folder, with the files that it uses."""
    target, study = Path(folder), study_folder(source)
    listed = [f"{source}/{file.name}" for file in runnable_files(study)] if study else [source]
    if not listed or not locate(listed[0], Path()):
        raise unknown("study or diagram", source, [*shipped_studies(), *shipped_names()], None)
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError(f"`{folder}` exists and is not empty", None, "choose a new name")

    sources = Sources()
    for diagram in listed:
        load(diagram, sources=sources)
    copies = _layout(sources, [sources.open(diagram).name for diagram in listed])
    try:
        for path, name in copies.items():
            (target / path).parent.mkdir(parents=True, exist_ok=True)
            (target / path).write_bytes(sources.files[name].data)
    except OSError as error:
        raise cannot_write(target, error) from None
    return sorted(target / path for path in copies)


def _layout(sources: Sources, tops: list[str]) -> dict[Path, str]:
    """Each file goes where the copy that names it will look first, before any shipped file."""
    copies = {Path(Path(name).name): name for name in tops}
    waiting = list(copies)
    while waiting:
        referrer = waiting.pop()
        for reference, name in sources.links.get(copies[referrer], {}).items():
            path = Path(os.path.normpath(referrer.parent / reference)).with_name(Path(name).name)
            if path.is_absolute():
                continue
            if path.parts[0] == "..":
                cause = f"`{copies[referrer]}` uses `{reference}`, which is outside its folder"
                raise InputError(cause, None, "write a diagram that `extends` it instead")
            if path not in copies:
                copies[path] = name
                waiting.append(path)
    return copies
