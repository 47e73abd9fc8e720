from typing import Literal

import casadi as ca

from .. import Block, BlockError, Equations, Initial, Input, Numbers, Output, Signals, parameter
from ..fields import sized
from ..symbolic import Expr, dense, describe, spread


class StateSpace(Block):
    """x' = A x + B u and y = C x + D u. In the z domain, x' is x at the next sample.

    Example:
        plant:
          {type: state_space, A: [[0, 1], [-4, -0.4]], B: [0, 1], C: [1, 0], input: push}
    """

    A: Numbers = parameter("n × n.")
    B: Numbers = parameter("n × inputs.")
    C: Numbers | None = parameter("outputs × n. By default the output is the state.", None)
    D: Numbers = parameter("outputs × inputs.", 0.0)
    domain: Literal["s", "z"] = parameter("Continuous or sampled.", "s")
    initial: Initial = parameter("x at t = 0.", 0.0)

    input = Input("u.", blended=True)
    output = Output("y.")

    @property
    def always_sampled(self) -> bool:
        return self.domain == "z"

    def equations(self, s: Signals) -> Equations:
        n = dense(self.A).size1()
        a = sized(self.A, (n, n), "A")
        b = _oriented(dense(self.B), rows=n)
        c = ca.SX.eye(n) if self.C is None else _oriented(dense(self.C).T, rows=n).T
        b, c = sized(b, (n, b.size2()), "B"), sized(c, (c.size1(), n), "C")
        u = spread(s.input, b.size2())
        if u.shape != (b.size2(), 1):
            wanted = describe((b.size2(), 1))
            raise BlockError(f"`B` takes {wanted}, but the input is {describe(u.shape)}", field="B")
        d = sized(_oriented(dense(self.D), rows=c.size1()), (c.size1(), b.size2()), "D")

        x = s.state("x", sized(self.initial, n, "initial"))
        # A zero D must not look like feedthrough, or it would close loops that are not there.
        y = c @ x + (d @ u if s.decide(ca.sumsqr(d) > 0) else 0)
        change = {"x": a @ x + b @ u}
        if self.domain == "z":
            return Equations(outputs={"output": y}, updates=change)
        return Equations(outputs={"output": y}, rates=change)


def _oriented(matrix: Expr, rows: int) -> Expr:
    """A matrix with so many rows, since a flat list may stand for a row or a column."""
    return matrix.T if matrix.size1() != rows and min(matrix.shape) == 1 else matrix
