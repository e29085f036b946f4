import numpy as np
import pytest

from support.ros import rclpy  # noqa: F401  (skips this file without ROS)

# isort: split
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Quaternion

from lipdf_localization.mcl.occupancy import OccupancyMap
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.ros.common import messages


@pytest.mark.parametrize(
    ('stamp', 'seconds', 'expected'),
    [
        ((1_800_000_000, 999_999_999), 0.1, (1_800_000_001, 99_999_999)),
        ((2**31 - 1, 0), 5.0, (2**31 - 1, 999_999_999)),
        ((-5, 0), 1.0, (0, 0)),
    ],
)
def test_a_later_stamp_is_exact_and_stays_in_range(stamp, seconds, expected):
    moved = messages.later(Time(sec=stamp[0], nanosec=stamp[1]), seconds)
    assert (moved.sec, moved.nanosec) == expected


def test_a_map_keeps_its_cells_and_its_turned_origin():
    cells = np.array([[0, 100, -1], [50, 0, 0]], np.int8)
    occupancy = OccupancyMap(cells, 0.05, Pose(-1.0, 2.0, 3.0))
    message = messages.map_message(occupancy, 0.0, 'map')
    assert messages.map_from_message(message).fingerprint == occupancy.fingerprint
    message.info.origin.orientation = Quaternion(w=0.0)
    assert messages.map_from_message(message).origin == Pose(-1.0, 2.0, 0.0)


def test_a_covariance_takes_the_places_of_x_y_and_yaw():
    covariance = np.arange(1.0, 10.0).reshape(3, 3)
    entries = messages.covariance_message(covariance)
    assert np.flatnonzero(entries).tolist() == [0, 1, 5, 6, 7, 11, 30, 31, 35]
    np.testing.assert_array_equal(messages.covariance_from_message(entries), covariance)
