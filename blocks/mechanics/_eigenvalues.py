"""The eigenvalues of a small symmetric matrix, as expressions."""

from itertools import combinations

import casadi as ca

from ..symbolic import Expr, dense, iterate, stack

_ROUNDS = 4  # so at most 16 sweeps, where six axes need about five
_SETTLED = 1e-26  # the squares off the diagonal, over those on it


def eigenvalues(matrix: Expr) -> Expr:
    """In no order, by Jacobi's rotations. Only the upper half of the matrix is read."""
    size = matrix.size1()
    pairs = list(combinations(range(size), 2))
    places = [*((i, i) for i in range(size)), *pairs]

    def sweep(packed: Expr) -> Expr:
        at = dict(zip(places, packed.elements(), strict=True))
        for p, q in pairs:
            off, half = at[p, q], (at[q, q] - at[p, p]) / 2
            below = ca.fabs(half) + ca.sqrt(half**2 + off**2 + 1e-200)
            tangent = ca.if_else(half < 0, -off, off) / below
            cosine = 1 / ca.sqrt(1 + tangent**2)
            sine = tangent * cosine
            at[p, p], at[q, q], at[p, q] = at[p, p] - tangent * off, at[q, q] + tangent * off, 0
            for k in sorted(set(range(size)) - {p, q}):
                a, b = (min(k, p), max(k, p)), (min(k, q), max(k, q))
                at[a], at[b] = cosine * at[a] - sine * at[b], sine * at[a] + cosine * at[b]
        return stack(at[place] for place in places)

    def unfinished(packed: Expr) -> Expr:
        return ca.sumsqr(packed[size:]) > _SETTLED * ca.sumsqr(packed[:size])

    start = stack(dense(matrix)[place] for place in places)
    return iterate(sweep, unfinished, start, _ROUNDS)[:size] if pairs else start
