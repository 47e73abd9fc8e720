"""What a drawing shows of a diagram."""

import textwrap
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from hybridsim.blocks.emulation.clik import Clik
from hybridsim.blocks.signals.expression import Expression
from hybridsim.blocks.text import counted

from ...diagram.errors import unknown
from ...diagram.load import Diagram
from ...diagram.roles import takes_torque
from ...diagram.scope import BlockUse, Scope, SignalName, Wire
from .model import Box, Graph, Kind
from .stages import DETAIL_WIDTH, infer_stages, kind_and_stage

_DETAIL_LINES = 3


def graph_of(diagram: Diagram, depth: int = 1, fold: Collection[str] = ()) -> Graph:
    """Open `depth` levels of subsystems, except those whose dotted paths are in `fold`."""
    foldable = [*_subsystem_paths(diagram.scope)]
    foldable += [path for path, use in diagram.blocks.items() if isinstance(use.block, Clik)]
    for name in fold:
        if name not in foldable:
            raise unknown("subsystem", name, foldable, None)
    return _GraphBuilder(diagram.step, depth, fold).graph(diagram.scope, "")


def _subsystem_paths(scope: Scope) -> Iterator[str]:
    for name, inner in scope.subsystems.items():
        yield name
        yield from (f"{name}.{path}" for path in _subsystem_paths(inner))


@dataclass
class _GraphBuilder:
    """Makes the graph of a scope, and of the subsystems that are opened inside it."""

    step: float
    depth: int
    fold: Collection[str]

    def graph(self, scope: Scope, prefix: str) -> Graph:
        graph = Graph()
        for name, use in scope.blocks.items():
            if use.subsystem_port == "input":
                graph.boxes[name] = Box(name, "port")
                continue
            graph.boxes[name] = self._block(name, use)
            for port, wire in _running_wires(use):
                _connect(graph, wire, name, port)
        for name, inner in scope.subsystems.items():
            graph.boxes[name] = self._subsystem(name, inner, prefix + name)
            for port, use in inner.blocks.items():
                if use.subsystem_port == "input":
                    _connect(graph, use.fields[0].wire, name, port, by_reader=True)
        for port, use in scope.outputs.items():
            graph.boxes[f":{port}"] = Box(port, "port")
            _connect(graph, use.fields[0].wire, f":{port}", "")
        infer_stages(graph, [name for name, use in scope.blocks.items() if takes_torque(use)])
        return graph

    def _opens(self, path: str) -> bool:
        return path.count(".") < self.depth and path not in self.fold

    def _block(self, name: str, use: BlockUse) -> Box:
        is_expression = isinstance(use.block, Expression)
        written = use.node.get("value" if is_expression else "model")
        text = " ".join(written.value.split()) if written and isinstance(written.value, str) else ""
        details = [use.type]
        if text and is_expression:
            details = textwrap.wrap(text, DETAIL_WIDTH, max_lines=_DETAIL_LINES, placeholder=" …")
        elif text:
            details.append(f"model: {text}")
        if use.clock and use.block.period:
            details.append(f"every {use.clock * self.step * 1e3:g} ms")
        kind, stage = kind_and_stage(use)
        if isinstance(use.block, Clik) and self._opens(use.path):
            return Box(name, kind, details, stage, _clik_sketch(use, use.block.law), use.path)
        return Box(name, kind, details, stage, path=use.path)

    def _subsystem(self, name: str, scope: Scope, path: str) -> Box:
        inside = self.graph(scope, f"{path}.")
        parts = [box for box in inside.boxes.values() if box.kind != "port"]
        stages = [box.stage for box in parts if box.stage is not None]
        kinds = {box.kind for box in parts}
        kind: Kind = kinds.pop() if len(kinds) == 1 else "subsystem"
        count = counted(len(parts), "block")
        opened = inside if self._opens(path) and inside.boxes else None
        return Box(name, kind, ["subsystem", count], min(stages, default=None), opened, path)


def _running_wires(use: BlockUse) -> Iterator[tuple[str, Wire]]:
    """The wires into a block, without start values, which are read only once."""
    yield from use.inputs.items()
    yield from (("", wired.wire) for wired in use.fields if wired.quantity.reads != "start")


def _connect(graph: Graph, wire: Wire, reader: str, port: str, by_reader: bool = False) -> None:
    """Add a wire, named for the output that it leaves, or else for the input that it enters."""
    for term in wire.term.names():
        source, _, output = term.value.partition(".")
        if source in wire.scope.signal_names:
            entered = "" if port == "input" else port
            name = entered if by_reader and entered else output or entered
            graph.connect(source, reader, name or _only_output(wire.scope, source))
            carried = graph.signals.setdefault((source, reader), [])
            if isinstance(signal := wire.scope.resolve(term), SignalName) and signal not in carried:
                carried.append(signal)


def _only_output(scope: Scope, source: str) -> str:
    inner = scope.subsystems.get(source)
    name = next(iter(inner.outputs if inner else scope.blocks[source].block.output_ports()))
    return source if name == "output" else name


def _clik_sketch(use: BlockUse, law: str) -> Graph:
    """The loop inside the block, as textbooks draw it."""
    graph = Graph({"pose": Box("pose", "port"), "error": Box("+", "sum", stage=0)})
    graph.connect("pose", "error", "p")
    last, name = "error", "Φ"
    if law != "newton_raphson":
        graph.boxes["gain"] = Box("K", "simulated", ["gain"])
        graph.connect(last, "gain", name)
        last, name = "gain", ""
    inverse = ("Jᵀ", "transpose") if law == "transpose" else ("J⁺", "pseudoinverse")
    graph.boxes["inverse"] = Box(inverse[0], "simulated", [inverse[1]])
    if law == "pseudoinverse" and "velocity" in use.inputs:
        graph.boxes |= {"velocity": Box("velocity", "port"), "fed": Box("+", "sum")}
        graph.connect(last, "fed")
        graph.connect("velocity", "fed", "p′")
        last = "fed"
    graph.connect(last, "inverse", name)
    last = "inverse"
    if "self_motion" in use.inputs:
        graph.boxes |= {"self_motion": Box("self_motion", "port"), "rate": Box("+", "sum")}
        graph.connect(last, "rate")
        graph.connect("self_motion", "rate", "P ξ")
        last = "rate"
    summed = ("Σ", "until Φ = 0") if law == "newton_raphson" else ("∫", "integrator")
    graph.boxes["integral"] = Box(summed[0], "simulated", [summed[1]])
    graph.boxes["tip"] = Box("p(q)", "simulated", ["kinematics"])
    graph.boxes["q"] = Box("q", "port")
    graph.connect(last, "integral", "Δq" if law == "newton_raphson" else "q′")
    graph.connect("integral", "q")
    graph.connect("integral", "tip", "q")
    graph.connect("tip", "error", "−")
    return graph
