import pytest
from helpers import refusal, simulate

TEXT = """
parameters: {n: 3, axis: 1, gains: 2 * ones(n), v: [10, 11, 12, 13]}
log:
  gains: gains
  one: (v + 0 * t)[axis]
  part: v[axis + 1:n + 1]
  corner: eye(n)[n - 1, -1]
metrics:
  inside: max(gains[axis])
  outside: final(v + t)[axis]
"""


def test_sizes_and_indices_follow_their_parameters():
    for changes, wanted in (
        ({}, [[2, 2, 2], 11, [12, 13], 1]),
        ({"axis": 0}, [[2, 2, 2], 10, [11, 12, 13], 1]),
        ({"n": 2}, [[2, 2], 11, 12, 1]),
    ):
        result = simulate(TEXT, set=changes)
        assert [result[name][0].tolist() for name in ("gains", "one", "part", "corner")] == wanted
        assert result.metrics == {"inside": 2, "outside": wanted[1] + 1}


@pytest.mark.parametrize(
    ("expression", "words"),
    [
        ("v[t]", "an index must be known before the run"),
        ("v[n / 2]", "an index must be a whole number, not 1.5"),
        ("v[1 m]", "without a unit"),
        ("v[n]", "the index is outside"),
        ("v[::n - 3]", "cannot be 0"),
        ("zeros(n - 3)", "a size must be at least 1"),
        ("ones(t)", "a size must be known before the run"),
    ],
)
def test_bad_sizes_and_indices(expression, words):
    message = refusal(f"parameters: {{n: 3, v: [1, 2]}}\nlog:\n  y: {expression}")
    assert words in message
    assert ":3:" in message
