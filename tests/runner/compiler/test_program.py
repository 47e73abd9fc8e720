import ast

from helpers import ROOT

from hybridsim.runner.compiler.program import Program
from hybridsim.runner.diagram.load import load


def test_compiling_leaves_the_diagram_as_it_is():
    diagram = load("flexible_joint/dae")
    before = len(diagram.slots.decisions), len(diagram.slots.checks), diagram.slots.work.operations
    first, second = Program(diagram), Program(diagram)
    after = len(diagram.slots.decisions), len(diagram.slots.checks), diagram.slots.work.operations
    assert after == before
    assert len(first.decisions) == len(second.decisions) > len(diagram.slots.decisions)


def test_only_the_compiler_reads_its_system():
    readers = {
        path.parent.name
        for path in (ROOT / "runner").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Attribute) and node.attr == "_system"
    }
    assert readers == {"compiler"}
