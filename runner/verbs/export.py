import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ..diagram.errors import InputError
from ..diagram.inputs import protecting_inputs
from ..diagram.load import DiagramName, Overrides, load
from ..diagram.options import seconds
from ..diagram.xacro_files import xacro_if_allowed
from ..log.files import FileName, cannot_write, claim


@dataclass(frozen=True)
class ExportResult:
    """What was exported. Variables are given with their shapes."""

    name: str  # starts every name in the C code
    files: list[Path]
    step: float
    inputs: dict[str, tuple[int, ...]]
    outputs: dict[str, tuple[int, ...]]
    parameters: dict[str, tuple[int, ...]]
    max_delays: dict[str, float]  # in seconds
    binary: bool  # whether an FMU holds one
    warnings: list[str]

    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        return asdict(self) | {"files": list(map(str, self.files))}


@protecting_inputs()
@xacro_if_allowed
def export(
    diagram: DiagramName,
    out: FileName,
    *,
    subsystem: str | Sequence[str] = (),
    set: Overrides | None = None,
    max_delay: float | str | None = None,
    force: bool = False,
    allow_host: bool = False,
) -> ExportResult:
    """Write a diagram as an FMU if `out` ends in `.fmu`, and otherwise as C in that folder.

    `subsystem` names a subsystem, or several blocks, to export without the rest.
    """
    from ..codegen.c_code import c_files
    from ..codegen.fmu import fmu_archive
    from ..codegen.interface import Interface, model_name

    target = Path(out)
    as_fmu = target.suffix.lower() == ".fmu"
    if not as_fmu and (target.is_file() or target.suffix.lower() in (".c", ".h", ".zip")):
        raise InputError(f"`{target}` is no folder and no FMU", None, "give FOLDER or MODEL.fmu")
    chosen = subsystem.split(",") if isinstance(subsystem, str) else subsystem
    name = model_name(target.stem if as_fmu else target.resolve().name)
    if (longest := seconds(max_delay, "--max-delay")) and longest < 0:
        raise InputError(f"`--max-delay` must be at least 0, not {longest:g} s")
    model = Interface(load(diagram, set), name, [part.strip() for part in chosen], longest)

    no_binary, warnings = None, []
    if as_fmu:
        claim(target, force)  # before the compiler takes its time
        archive, no_binary = fmu_archive(model)
        files = {target: archive}
        if no_binary:
            warnings.append(f"the FMU holds sources only: {no_binary}")
    else:
        files = {target / path: code.encode("ascii") for path, code in c_files(model).items()}
    _write(files, force)
    return ExportResult(
        name=name,
        files=list(files),
        step=model.program.diagram.step,
        inputs={v.name: v.span.dimensions for v in model.inputs},
        outputs={v.name: v.span.dimensions for v in model.outputs},
        parameters={v.name: v.span.dimensions for v in model.parameters},
        max_delays={ring.name: ring.longest * model.program.diagram.step for ring in model.rings},
        binary=as_fmu and not no_binary,
        warnings=model.warnings + warnings,
    )


def _write(files: Mapping[Path, bytes], force: bool) -> None:
    """No file is replaced until all are written."""
    drafts = {
        claim(path, force): path.with_name(f".draft-{os.getpid()}-{i}")
        for i, path in enumerate(files)
    }
    try:
        for path, draft in drafts.items():
            draft.write_bytes(files[path])
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise cannot_write(path, error) from None
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
