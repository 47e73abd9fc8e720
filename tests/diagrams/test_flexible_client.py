import numpy as np
import pytest

from hybridsim.runner import run


@pytest.fixture(scope="module")
def truth():
    return run("flexible_client/truth")


def test_the_servicer_latches_and_stirs_the_arrays_and_the_propellant(truth):
    assert truth.status == "passed" and not truth.warnings
    assert truth.metrics["impulse"] > 3000 * 0.1  # what the closing speed alone takes
    assert truth.metrics["peak_slosh"] > 0.01 and truth.metrics["peak_arrays"] > 0.1


@pytest.mark.parametrize("scheme", ["ode", "dae"])
def test_a_scheme_with_an_ideal_actuator_equals_the_truth(truth, scheme):
    result = run(f"flexible_client/{scheme}", set={"omega_a": "inf", "duration": 10})
    for name in ("position", "slosh"):
        assert np.abs(result[name] - truth[name][: len(result.time)]).max() < 1e-9
