"""Sets apart the modes that neither grow nor decay by construction, such as a free drift."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ...diagram.slots import Array

_RANK = 1e-10  # a singular value below this share of the largest is round-off


@dataclass(frozen=True)
class NeutralSplit:
    """A state matrix, reordered so that its neutral modes come first.

    A = S Z T Zᵀ S⁻¹, with S = diag(scale) and Z = `basis` orthogonal. T = `matrix` is block
    triangular, and its first `neutral` rows and columns hold the neutral modes.
    """

    scale: Array
    basis: Array
    matrix: Array
    neutral: int

    @property
    def rest(self) -> Array:
        return self.matrix[self.neutral :, self.neutral :]

    def solver(self) -> Array:
        """The Drazin inverse: A⁻¹ on the other modes, and zero on the neutral ones.

        So a Newton step with it changes nothing that the motion conserves.
        """
        k, rest = self.neutral, self.rest
        if not rest.size:
            return np.zeros_like(self.matrix)
        modes = self.basis[:, k:]
        if k:
            shift = linalg.solve_sylvester(self.matrix[:k, :k], -rest, -self.matrix[:k, k:])
            modes = modes + self.basis[:, :k] @ shift
        inverse = modes @ np.linalg.solve(rest, self.basis[:, k:].T)
        return self.scale[:, None] * inverse / self.scale


def split(matrix: Array, slow: float = 0.0) -> NeutralSplit:
    """Zero eigenvalues are neutral, and so are those below `slow` in size.

    They are found from singular values, one link of each chain of integrators at a time. Round-off
    would scatter the eigenvalues of a chain of k by the kth root of the precision.
    """
    size = len(matrix)
    if not size:
        return NeutralSplit(np.ones(0), matrix, matrix, 0)
    balanced, _, _, scale, _ = linalg.lapack.dgebal(matrix, scale=1)
    basis, found, floor = np.eye(size), 0, None

    def turn(rotation: Array) -> None:
        balanced[:, found:] = balanced[:, found:] @ rotation
        balanced[found:] = rotation.T @ balanced[found:]
        basis[:, found:] = basis[:, found:] @ rotation

    while found < size:
        _, singular, directions = np.linalg.svd(balanced[found:, found:])
        floor = _RANK * singular[0] if floor is None else floor
        if not (count := int(np.count_nonzero(singular <= floor))):
            break
        turn(directions[::-1].T)
        balanced[found:, found : found + count] = 0
        found += count
    if slow and found < size and singular[-1] < slow:
        _, rotation, count = linalg.schur(
            balanced[found:, found:], sort=lambda real, imag: abs(complex(real, imag)) < slow
        )
        turn(rotation)
        found += count
    return NeutralSplit(scale, basis, balanced, found)
