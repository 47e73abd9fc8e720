"""The functions and classes of the two public packages, and all that their results lead to."""

import ast
import dataclasses
import inspect
import sys
import typing
from collections.abc import Iterable
from functools import cache, cached_property

import hybridsim.blocks
import hybridsim.runner

from .promises import at_most

PROTOCOLS = ("__getitem__", "__enter__", "__exit__", "__iter__", "__len__", "__contains__")
# Members of results that only pass data from one of our stages to the next.
INTERNAL = ("subject", "texts")


def python_names():
    for package in (hybridsim.blocks, hybridsim.runner):
        for name in package.__all__:
            value, path = getattr(package, name), f"python {package.__name__}.{name}"
            yield path
            if inspect.isfunction(value):
                yield from arguments(path, value)
                if package is hybridsim.runner:
                    yield from nested(f"{path}()", hints(value).get("return"))
            elif is_ours(value):
                yield from members(path, value)
                yield from constructor(path, value)
            else:
                yield from (f"{path} {fact}" for fact in quantity_facts(typing.get_args(value)))


def quantity_facts(marks):
    """What a numeric field takes, from the marks on its annotation."""
    for mark in marks:
        if isinstance(mark, type(hybridsim.blocks.quantity())):
            if mark.unit:
                yield f"is in {mark.unit}"
            if not mark.scalar:
                yield "takes vectors"
            if mark.infinite:
                yield "takes inf"
            if mark.reads != "parameters":
                yield f"reads {mark.reads}"


def arguments(path, function):
    needed, annotations = [], hints(function)
    for position, argument in enumerate(inspect.signature(function).parameters.values()):
        if argument.name == "self":
            continue
        name = f"{path}({argument.name})"
        place = "keyword" if argument.kind == argument.KEYWORD_ONLY else position
        if argument.default is argument.empty:
            needed.append(argument.name)
            yield f"{name}: {place}, required"
        else:
            yield f"{name}: {place}, optional"
            yield f"{name} = {argument.default!r}"
        yield from (f"{name} may be {choice}" for choice in choices(annotations.get(argument.name)))
    yield at_most(f"{path} needs", needed)


def constructor(path, kind):
    """Users make neither results nor `Signals`, and a block takes its fields."""
    is_result = dataclasses.is_dataclass(kind) and ".runner." in path
    if not is_result and kind not in (hybridsim.blocks.Signals, hybridsim.blocks.Block):
        yield from arguments(path, kind.__init__)


def members(path, kind, within=()):
    annotations = {}
    if dataclasses.is_dataclass(kind):
        declared = {k: v for base in reversed(kind.__mro__) for k, v in hints(base).items()}
        annotations = {field.name: declared[field.name] for field in dataclasses.fields(kind)}
    methods = {}
    for base in filter(is_ours, reversed(kind.__mro__)):
        for name, value in vars(base).items():
            if inspect.isfunction(value):
                methods[name] = value
            elif isinstance(value, property | cached_property):
                getter = value.fget if isinstance(value, property) else value.func
                annotations[name] = hints(getter).get("return")
    for name in {*annotations, *methods}:
        if name in PROTOCOLS:
            yield f"{path}.{name}"
        elif not name.startswith("_") and name not in INTERNAL:
            yield f"{path}.{name}"
            if name in methods:
                yield from arguments(f"{path}.{name}", methods[name])
            elif ".runner." in path:
                yield from nested(f"{path}.{name}", annotations[name], (*within, kind))


def nested(path, annotation, within=()):
    """A class with no public name is known by the way to it, as in `Analysis.margins[].delay`."""
    origin, parts = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is typing.Literal:
        yield from (f"{path} may be {choice}" for choice in parts)
    elif origin:
        step = "[]" if inspect.isclass(origin) and issubclass(origin, Iterable) else ""
        for part in parts:
            yield from nested(path + step, part, within)
    elif is_ours(annotation) and annotation not in within:
        if name := public_classes().get(annotation):
            yield f"{path} is {name}"
        else:
            yield from members(path, annotation, within)


def choices(annotation):
    if typing.get_origin(annotation) is typing.Literal:
        return list(typing.get_args(annotation))
    return [choice for part in typing.get_args(annotation) for choice in choices(part)]


def is_ours(kind):
    return inspect.isclass(kind) and kind.__module__.startswith("hybridsim.")


@cache
def public_classes():
    values = {name: getattr(hybridsim.runner, name) for name in hybridsim.runner.__all__}
    return {value: name for name, value in values.items() if inspect.isclass(value)}


def hints(owner):
    """The annotations of a function or a class, with those written as text resolved."""
    if not (getattr(owner, "__module__", None) or "").startswith("hybridsim."):
        return {}
    names = names_for_type_checkers(owner.__module__)

    def holder():
        pass

    holder.__annotations__ = inspect.get_annotations(owner)
    return typing.get_type_hints(holder, names)


@cache
def names_for_type_checkers(module_name):
    """A module's names, with those that it imports only under `if TYPE_CHECKING`."""
    module = sys.modules[module_name]
    names = dict(vars(module))
    for statement in ast.parse(inspect.getsource(module)).body:
        if isinstance(statement, ast.If) and "TYPE_CHECKING" in ast.unparse(statement.test):
            exec(compile(ast.Module(statement.body, []), module_name, "exec"), names)
    return names
