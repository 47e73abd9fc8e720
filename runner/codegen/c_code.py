"""A diagram as C99: a header, one source file and an example."""

from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from ..compiler.routines.calls import work_size
from ..engine import noise
from ..log.provenance import VERSION
from . import text
from .c_emitter import CFunctions
from .c_routine import define_routine
from .interface import ExportedVariable, Interface


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=jinja2.select_autoescape(["xml.jinja"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {
        "comment": text.comment,
        "literal": text.string,
        "number": text.number,
        "one_line": text.one_line,
        "unit": text.unit,
        "numbers": lambda values: text.initialiser(map(text.number, values)),
        "integers": lambda values: text.initialiser(map(str, values)),
        "total": total,
        "at_least_one": lambda size: max(size, 1),  # C has no empty array
    }
    return environment


def total(variables: list[ExportedVariable]) -> int:
    return sum(variable.span.size for variable in variables)


def render(template: str, model: Interface, **values: Any) -> str:
    program = model.program
    shared = {
        "model": model,
        "program": program,
        "name": model.name,
        "NAME": model.name.upper(),
        "step": program.diagram.step,
        "version": VERSION,
        "work_size": work_size(program.routines),
        "size": {name: program.tick.numel_in(name) for name in program.tick.name_in()}
        | {name: program.tick.numel_out(name) for name in program.tick.name_out()},
    }
    return _templates().get_template(f"{template}.jinja").render(shared | values)


def model_files(model: Interface) -> dict[str, str]:
    """The header and the source. `_model` keeps a name like `math` from hiding a system header."""
    program = model.program
    once = CFunctions("setup", as_interpreter=True, routines=program.routines)
    each_tick, routines = CFunctions("part", routines=program.routines), CFunctions("routine_part")
    once.define(program.start, "start")
    once.define(program.structure, "structure")
    once.define(program.finish, "finish")
    each_tick.define(program.tick, "tick")
    called = "".join(once.definitions + each_tick.definitions)
    for name, procedure in {s.procedure.name: s.procedure for s in program.routines}.items():
        if name in called:  # a compiler would warn of any other
            define_routine(procedure, routines)
    tables = [site.tables for site in program.routines]
    source = render(
        "model.c",
        model,
        equations=routines.definitions + once.definitions + each_tick.definitions,
        routine_tables=np.concatenate(tables) if routines.definitions else None,
        noise=noise,
        keys=[
            f"UINT64_C({key:#x})" for key in noise.name_keys(program.streams, program.diagram.seed)
        ],
        clocks=noise.clocks(program.streams),
        decided=program.structure(model.slots.values).nonzeros(),
    )
    return {f"{model.name}_model.h": render("model.h", model), f"{model.name}_model.c": source}


def c_files(model: Interface) -> dict[str, str]:
    return model_files(model) | {"example/main.c": render("main.c", model)}
