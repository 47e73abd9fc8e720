"""Builds the blocks of a diagram, and flattens its subsystems into them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Literal

from hybridsim.blocks import Block, Input, registry
from hybridsim.blocks.fields import Bounds, Period, Quantity
from hybridsim.blocks.host import HostBlock
from hybridsim.blocks.signals.expression import Expression

from . import limits
from .documents import read_document
from .enabling import block_enabling, port_enabling, read_enabled, switch_of, through_port
from .errors import InputError, Place, unknown
from .nodes import Node
from .parameters import as_declared, define_parameters, given_value
from .records import RecordReader, find_type
from .scope import BlockUse, Enabling, Scope, SignalName, Wire, WiredField, check_name
from .slots import Slots
from .sources import SUFFIXES, Sources
from .syntax import parse

_SUBSYSTEM_KEYS = ("title", "description", "parameters", "models", "blocks", "inputs", "outputs")
_WIRING = ("type", "input", "inputs")


def whole_steps(time: float, step: float, what: str, place: Place) -> int:
    ratio = time / step
    if ratio > limits.STEPS:
        raise InputError(f"{what} is over the limit of {limits.STEPS:g} steps", place)
    if round(ratio) >= 1 and math.isclose(ratio, round(ratio), rel_tol=1e-9):
        return round(ratio)
    near = Fraction(ratio).limit_denominator(100)
    fitting = step / near.denominator if math.isclose(near, ratio) else time / math.ceil(ratio)
    times = " or ".join(f"{n * step:g} s" for n in (math.floor(ratio), math.ceil(ratio)) if n)
    raise InputError(
        f"{what} of {time:g} s is {ratio:g} steps of {step:g} s, and must be a whole number",
        place,
        f"use a step of {fitting:.12g} s, or {what} of {times}",
    )


@dataclass(frozen=True)
class _Level:
    """Where in the nest of subsystems a block stands."""

    scope: Scope
    prefix: str = ""  # of block paths
    key_path: str = ""  # of dotted paths into the file
    clock: int | None = None
    files: tuple[str, ...] = ()
    switch: SignalName | None = None  # true while the subsystems around it are enabled


@dataclass
class Flattener:
    slots: Slots
    sources: Sources
    step: float
    blocks: dict[str, BlockUse] = field(default_factory=dict)
    _bodies: dict[str, Node] = field(default_factory=dict)
    _block_counts: dict[str, int] = field(default_factory=dict)

    def flatten(self, document: Node, scope: Scope) -> None:
        self._count(document, ())
        self._fill(document, _Level(scope))
        for use in self.blocks.values():
            for wire in use.wires:
                wire.reads()  # so that a misspelt signal is reported in the order of the file

    def _count(self, body: Node, files: tuple[str, ...]) -> int:
        """Count the blocks before any is built, since a few small files can nest into billions."""
        total = 0
        for node in body.section("blocks").values():
            kind = _type_of(node)
            total += 1
            if _is_subsystem(kind):
                file, inner = self._read_body(kind, node, files)
                if not file or file not in self._block_counts:
                    self._block_counts[file] = self._count(inner, (*files, file))
                total += self._block_counts[file]
            if total > limits.BLOCKS:
                cause = f"the diagram is over the limit of {limits.BLOCKS:,} blocks"
                raise InputError(cause, node.label_place)
        return total

    def _fill(self, document: Node, level: _Level) -> None:
        scope, blocks = level.scope, document.section("blocks")
        for name, node in blocks.items():
            self._reserve_name(name, node.label_place, scope)
        for name, node in document.section("models").items():
            check_name(name, "a model", node.label_place)
            scope.models[name] = self._reader(scope).model(node, f"{level.key_path}models.{name}")
        for name, node in blocks.items():
            if _is_subsystem(kind := _type_of(node)):
                self._subsystem(name, kind, node, level)
            else:
                scope.blocks[name] = self._add(self._block(name, node, level))

    def _reader(self, scope: Scope) -> RecordReader:
        return RecordReader(scope, self.slots, self.sources)

    def _reserve_name(self, name: str, place: Place, scope: Scope) -> None:
        check_name(name, "a block", place)
        if name in scope.parameters or name in scope.signal_names:
            other = "a parameter" if name in scope.parameters else "an input"
            raise InputError(f"`{name}` is also the name of {other}", place, "rename one of them")
        scope.signal_names.add(name)

    def _add(self, use: BlockUse) -> BlockUse:
        self.blocks[use.path] = use
        return use

    def _clock(self, period: float | None, node: Node) -> int | None:
        if not period:
            return None
        return whole_steps(period, self.step, "a period", node.place_of("period"))

    def _block(self, name: str, node: Node, level: _Level) -> BlockUse:
        kind, reader = find_type(node, Block, "block"), self._reader(level.scope)
        key_path = f"{level.key_path}blocks.{name}"
        block = reader.record(kind, node, key_path, [*_WIRING, "enabled"])
        enabled = None if "enabled" in kind.model_fields else read_enabled(node, reader, key_path)
        enabling = block_enabling(block, node, enabled, level.switch)
        wires = _wires(name, node, block.input_ports(), level.scope)
        own = self._clock(block.period, node)
        clock = own or level.clock
        if isinstance(block, HostBlock) or block.always_sampled:
            own = clock = clock or 1
        if isinstance(block, HostBlock) and (
            doubt := block.period_warning((clock or 1) * self.step)
        ):
            reader.slots.warnings.add(doubt, node.place_of("period"), None)
        holds = bool(own) and not (block.holds_itself or isinstance(block, HostBlock))
        path, type_name = level.prefix + name, str(node.mapping("")["type"].value)
        use = BlockUse(path, type_name, block, wires, reader.wired, node, clock, holds, holds)
        return replace(use, enabling=enabling) if enabling else use

    def _subsystem(self, name: str, kind: str, node: Node, level: _Level) -> None:
        file, body = self._read_body(kind, node, level.files)
        key_path, inline = f"{level.key_path}blocks.{name}.", kind == "subsystem"
        scope = level.scope.subsystems[name] = Scope(level.scope, sees_outer_parameters=inline)
        if inline:
            node.mapping("", [*_SUBSYSTEM_KEYS, *_WIRING, "period", "enabled"])
            names = {k: v.label_place for k, v in node.section("inputs").items()}
            if node.get("input"):
                names["input"] = node.place_of("input")
        else:
            self._set_parameters(node, body, scope, key_path)
            listed = body.get("inputs")
            names = {n.text("an input"): n.place for n in listed.items()} if listed else {}
        written = body.section("parameters")
        define_parameters(written, scope, self.slots, key_path + ("parameters." if inline else ""))

        own = None
        if period := node.get("period"):
            seconds = self._reader(level.scope).convert(Period, [Bounds(ge=0)], period, "period")
            own = self._clock(seconds, node)
        prefix, files = f"{level.prefix}{name}.", (*level.files, file)
        inner = _Level(scope, prefix, key_path, own or level.clock, files, level.switch)
        ports = {port: Input("", name=port) for port in names}
        for port, wire in _wires(name, node, ports, level.scope).items():
            self._reserve_name(port, names[port], scope)
            scope.blocks[port] = self._port(inner.prefix + port, wire, node, inner, own, "input")
        enabled = None
        if inline or "enabled" not in written:
            enabled = read_enabled(node, self._reader(level.scope), key_path.removesuffix("."))
        if enabled:
            taken = {*names, *body.section("blocks")}
            inner = replace(inner, switch=self._switch(enabled.when, node, inner, taken))
        self._fill(body, inner)
        for port, value in body.section("outputs").items():
            check_name(port, "an output", value.label_place)
            path, wire = f"{level.prefix}{name}:{port}", Wire(parse(value), scope)
            enabling = port_enabling(wire, enabled, inner.switch)
            scope.outputs[port] = self._port(path, wire, value, inner, own, "output", enabling)

    def _switch(self, when: object, node: Node, level: _Level, taken: set[str]) -> SignalName:
        """Bring a subsystem's condition in through a port, which drawings and exports show."""
        if isinstance(when, WiredField):
            name = "enabled"
            while name in taken:
                name += "_"
            port = self._port(level.prefix + name, when.wire, node, level, None, "input")
            level.scope.blocks[name] = port
            when = through_port(when, port)
        switch = self._add(switch_of(level.prefix, node, when, level.switch, level.clock))
        return SignalName(switch.path, "output")

    def _read_body(self, reference: str, node: Node, files: tuple[str, ...]) -> tuple[str, Node]:
        """A subsystem's file, which is empty for one written in place, and its contents."""
        if len(files) >= limits.FILE_DEPTH:
            cause = f"subsystems nest deeper than the limit of {limits.FILE_DEPTH}"
            raise InputError(cause, node.label_place)
        if reference == "subsystem":
            return "", node
        place = node.place_of("type")
        source = self.sources.open(reference, place)
        if source.name in files:
            raise InputError(f"`{source.name}` is a subsystem of itself", place)
        if source.name not in self._bodies:
            self._bodies[source.name] = read_document(source, self.sources, _SUBSYSTEM_KEYS)
        return source.name, self._bodies[source.name]

    def _set_parameters(self, node: Node, body: Node, scope: Scope, key_path: str) -> None:
        assert scope.outer is not None
        declared = body.section("parameters")
        for key, given in node.mapping("", [*declared, *_WIRING, "period", "enabled"]).items():
            if key in declared:
                value = given_value(given, scope.outer, self.slots, key_path + key)
                scope.parameters[key] = as_declared(value, key, given, declared[key], self.slots)

    def _port(
        self,
        path: str,
        wire: Wire,
        node: Node,
        level: _Level,
        own_clock: int | None,
        side: Literal["input", "output"],
        enabling: Enabling | None = None,
    ) -> BlockUse:
        wired = WiredField(wire, Quantity(scalar=False, reads="signals"), "value")
        kind, block = registry.type_name(Expression), Expression(value=wired)
        use = BlockUse(
            path,
            kind,
            block,
            {},
            [wired],
            node,
            level.clock,
            subsystem_port=side,
            enabling=enabling,
        )
        if own_clock:
            use = replace(use, holds_inputs=side == "input", holds_outputs=side == "output")
        return self._add(use)


def _type_of(node: Node) -> str:
    written = node.get("type")
    return written.text("`type`") if written else ""


def _is_subsystem(kind: str) -> bool:
    return kind == "subsystem" or kind.endswith(SUFFIXES) or "/" in kind


def _wires(name: str, node: Node, ports: Mapping[str, Input], scope: Scope) -> dict[str, Wire]:
    written = dict(node.section("inputs"))
    if single := node.get("input"):
        if len(ports) != 1 or written:
            hint = f"write `inputs: {{{', '.join(f'{port}: ...' for port in ports)}}}`"
            cause = f"`input` is for a block with one input, and `{name}` has {len(ports)}"
            if len(ports) == 1:
                cause = f"`{name}` has both `input` and `inputs`"
            raise InputError(cause, single.label_place, hint if ports else None)
        written = dict.fromkeys(ports, single)
    for port, value in written.items():
        if port not in ports:
            raise unknown(f"input of `{name}`:", port, ports, value.label_place)
    for port, declared in ports.items():
        if declared.required and port not in written:
            how = "`input: SIGNAL`" if len(ports) == 1 else f"`{port}: SIGNAL` to its `inputs`"
            cause = f"the input `{port}` of `{name}` is not wired"
            raise InputError(cause, node.label_place, f"add {how}. {declared.description}".strip())
    return {port: Wire(parse(value), scope) for port, value in written.items()}
