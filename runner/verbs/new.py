from pathlib import Path

from ..diagram.errors import InputError, unknown
from ..diagram.load import load
from ..diagram.sources import SHIPPED, SUFFIXES, Sources, locate, shipped_names
from ..diagram.studies import shipped_studies, study_diagrams, study_folder
from ..log.files import FileName, cannot_write


def new(folder: FileName, *, source: str = "flexible_joint") -> list[Path]:
    """Copy a study or a diagram into a new folder, with the files that it uses."""
    target, study = Path(folder), study_folder(source)
    single = None if study else locate(source, Path())
    if not (study or single):
        raise unknown("study or diagram", source, [*shipped_studies(), *shipped_names()], None)
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError(f"`{folder}` exists and is not empty", None, "choose a new name")

    sources = Sources()
    for diagram in study_diagrams(source) or [source]:
        load(diagram, sources=sources)
    home = (study or Path(str(single)).parent).resolve()
    files = {file.resolve() for file in sources.paths.values()}
    files |= {file.resolve() for file in home.iterdir() if study and file.suffix in SUFFIXES}
    climbing = {
        sources.paths[name].resolve()
        for links in sources.links.values()
        for reference, name in links.items()
        if reference.startswith("..")
    }
    copies = {}
    for file in files:
        # A shipped file that was named from elsewhere keeps that name, and so is found here first.
        bases = [home] if file in climbing else [home, SHIPPED.resolve()]
        if (base := next((b for b in bases if file.is_relative_to(b)), None)) is None:
            hint = f"write a diagram with `extends: {source}` instead"
            raise InputError(f"`{source}` uses `{file}`, which is outside its folder", None, hint)
        copies[target / file.relative_to(base)] = file.read_bytes()
    try:
        for path, data in copies.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)
    except OSError as error:
        raise cannot_write(target, error) from None
    return sorted(copies)
