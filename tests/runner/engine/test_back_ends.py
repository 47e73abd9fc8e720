"""Machine code against CasADi's interpreter, which shares none of its lowering."""

import numpy as np
import pytest
from helpers import simulate
from pytest import approx
from random_diagrams import random_diagram, saved

from hybridsim.blocks.contact.solid_contact import SolidContact
from hybridsim.blocks.host import HostBlock
from hybridsim.runner.diagram.load import load
from hybridsim.runner.diagram.sources import SHIPPED, shipped_names
from hybridsim.runner.diagram.studies import is_runnable
from hybridsim.runner.engine.machine import Machine, make_kernel
from hybridsim.runner.engine.stored.program import program_of
from hybridsim.runner.running.recorder import record

pytestmark = pytest.mark.usefixtures("unjudged")


class PartlyInterpreted:
    """Interprets the first 20 ticks and then every 53rd, a prime that meets each phase of a clock.

    The interpreter skips no `when_` call, and so takes milliseconds for a tick of a large diagram.
    """

    operations_per_second = 1e7

    def __init__(self, native, reference):
        self.native, self.reference = native, reference

    def advance(self, memory, rows, ticks, every):
        stop, halt = memory.tick + ticks, 0
        while memory.tick < stop and not halt:
            if memory.tick < 20 or not (between := -memory.tick % 53):
                halt = self.reference.advance(memory, rows, 1, every)
            else:
                halt = self.native.advance(memory, rows, min(between, stop - memory.tick), every)
        return halt


def assert_alike(diagram):
    program = program_of(diagram)
    kernels = [make_kernel(program, engine) for engine in ("native", "reference")]
    functions = [f for f in [program.tick, *program.tick.find_functions()] if f.is_a("SXFunction")]
    if sum(function.n_instructions() for function in functions) > 5000:
        kernels[1] = PartlyInterpreted(*kernels)
    native, reference = (record(Machine(program, kernel)) for kernel in kernels)
    assert (native.status, native.steps) == (reference.status, reference.steps)
    assert native.status in ("passed", "failed"), native.reason
    assert np.array_equal(native.time, reference.time)
    for signal in native.signals:
        scale = 1 + np.abs(reference[signal]).max()
        assert np.abs(native[signal] - reference[signal]).max() < 1e-9 * scale, signal
    assert native.metrics == approx(reference.metrics, rel=1e-9, abs=1e-9, nan_ok=True)


@pytest.mark.parametrize("name", [n for n in shipped_names() if is_runnable(SHIPPED / f"{n}.yaml")])
def test_shipped_diagrams(name):
    diagram = load(name)
    if any(isinstance(use.block, HostBlock) for use in diagram.blocks.values()):
        pytest.skip("it needs a peer, and has a test of its own")
    # Solid contact is slow in the interpreter, and its own tests compare the engines as it touches.
    has_solids = any(isinstance(use.block, SolidContact) for use in diagram.blocks.values())
    steps = min(diagram.slots.evaluate(diagram.steps).item(), 20 if has_solids else 8000)
    assert_alike(load(name, {"duration": steps * diagram.step}))


@pytest.mark.parametrize("seed", range(25))
def test_random_diagrams(seed):
    assert_alike(load(saved(random_diagram(seed))))


@pytest.mark.parametrize("span", [1e-6, 1, 100, 1e6])
def test_sine_and_cosine_are_within_two_ulp(span):
    angle = f"{span} * (t / 1000 - 1)"
    result = simulate(f"log: {{x: {angle}, s: sin({angle}), c: cos({angle})}}", duration=2000)
    for name, function in (("s", np.sin), ("c", np.cos)):
        exact = function(result["x"])
        assert (np.abs(result[name] - exact) <= 2 * np.spacing(np.abs(exact))).all()


def test_every_function_of_the_c_library():
    unary = "tan asin acos atan sinh cosh tanh exp log log10 sqrt sign floor ceil".split()  # noqa: SIM905
    calls = ", ".join(
        [*(f"{f}(0.1 + t / 2)" for f in unary), "atan2(t, -2), hypot(t, 2), 2^t, t^0.3"]
    )
    result = simulate(f"log: {{y: '[{calls}]'}}")
    t, names = result.time, {"asin": "arcsin", "acos": "arccos", "atan": "arctan"}
    wanted = [getattr(np, names.get(f, f))(0.1 + t / 2) for f in unary]
    wanted += [np.arctan2(t, -2), np.hypot(t, 2), 2**t, t**0.3]
    assert result["y"] == approx(np.transpose(wanted), rel=1e-14)
