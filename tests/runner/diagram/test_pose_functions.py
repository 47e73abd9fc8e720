"""The quaternion and pose functions of expressions, against SciPy."""

import numpy as np
import pytest
from helpers import refusal, simulate
from pytest import approx
from scipy.spatial.transform import Rotation

A, B = Rotation.from_euler("xyz", [0.3, -1.1, 2.5]), Rotation.from_rotvec([1, 2, -0.5])


def test_pose_functions():
    result = simulate(
        """
        parameters:
          a: concat([1, 2, 3], rpy(0.3, -1.1, 2.5))
          b: concat([-1, 0, 4], quaternion([1, 2, -0.5]))
        log:
          turned: rotate(a, [4, 5, 6])
          vector: rotation_vector(a[3:])
          both: compose(a, b)
          shifted: compose(a, [4, 5, 6])
          back: invert_pose(a)
          apart: pose_difference(a, b)
          listed: rpy([0.3, -1.1, 2.5])
        """,
        duration="0 s",
    )
    expected = {
        "turned": A.apply([4, 5, 6]),
        "vector": A.as_rotvec(),
        "both": [*A.apply([-1, 0, 4]) + np.array([1, 2, 3]), *(A * B).as_quat()],
        "shifted": [*A.apply([4, 5, 6]) + np.array([1, 2, 3]), *A.as_quat()],
        "back": [*-A.inv().apply([1, 2, 3]), *A.inv().as_quat()],
        "apart": [2, 2, -1, *(A * B.inv()).as_rotvec()],
        "listed": A.as_quat(),
    }
    for name, values in expected.items():
        assert result[name][0] == approx(values, abs=1e-14), name


@pytest.mark.parametrize(
    ("call", "words"),
    [
        ("rpy(1, 2)", "three angles"),
        ("rotate([1, 2, 3], [1, 2, 3])", "takes a quaternion or a pose and a vector of 3"),
        ("compose([1, 2], [1, 2, 3])", "not a vector of 2"),
    ],
)
def test_a_wrong_size_is_refused(call, words):
    assert words in refusal(f"log:\n  x: {call}")
