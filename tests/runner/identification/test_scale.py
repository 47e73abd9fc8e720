import numpy as np
import pytest
from made_recordings import save, sensor_noise, times, tracking

from hybridsim.runner import identify


@pytest.mark.parametrize(("scale", "warned"), [(1, False), (1.1, True)])
def test_a_position_that_is_out_of_scale_is_warned_of(scale, warned):
    rng = np.random.default_rng(1)
    t = times(rng)
    command, position = tracking(t, 0.0173, 60)
    measured = scale * position + sensor_noise(rng, len(t), 1e-5)
    fit = identify(save("test.csv", time=t, command=command, position=measured)).servo
    assert any("out of scale" in warning for warning in fit.warnings) == warned
