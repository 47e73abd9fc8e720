import numpy as np
import pytest

from hybridsim.runner import run


@pytest.fixture(scope="module")
def truth():
    return run("flexible_link/truth")


def test_the_booms_bend_and_the_unit_seats(truth):
    assert truth.status == "passed" and truth.accuracy == "resolved" and not truth.warnings
    assert truth.metrics["peak_bending"] > 1e-3


@pytest.mark.parametrize("scheme", ["ode", "dae"])
def test_a_scheme_with_an_ideal_actuator_equals_the_truth(truth, scheme):
    result = run(f"flexible_link/{scheme}", set={"omega_a": "inf", "duration": 8})
    assert np.abs(result["force"]).max() > 10
    for name in ("position", "bending"):
        assert np.abs(result[name] - truth[name][: len(result.time)]).max() < 1e-9
