import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from hybridsim.blocks.kuka_frames import frame_from_pose, pose_from_frame


def test_a_is_about_z_and_lengths_are_in_millimetres():
    half = np.sqrt(0.5)
    assert pose_from_frame([100, -20, 3, 90, 0, 0]) == pytest.approx(
        [0.1, -0.02, 0.003, 0, 0, half, half]
    )
    assert frame_from_pose([0.1, 0, 0, half, 0, 0, half]) == pytest.approx([100, 0, 0, 0, 0, 90])


def test_both_ways_agree_with_scipy_also_where_b_is_a_right_angle():
    frames = np.random.default_rng(1).uniform(-1, 1, (300, 6)) * [900, 900, 900, 180, 90, 180]
    frames[:30, 4] = np.repeat([90, -90, 90 - 1e-7], 10)
    expected = Rotation.from_euler("ZYX", frames[:, 3:], degrees=True)
    poses = np.transpose(pose_from_frame(frames.T))
    assert (Rotation.from_quat(poses[:, 3:]) * expected.inv()).magnitude().max() < 1e-14

    back = np.transpose(frame_from_pose((poses * [1, 1, 1, -2, -2, -2, -2]).T))
    assert back[30:] == pytest.approx(frames[30:], abs=1e-9)
    turned = Rotation.from_euler("ZYX", back[:, 3:], degrees=True)
    assert (turned * expected.inv()).magnitude().max() < 1e-14
