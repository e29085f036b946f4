import numpy as np
import pytest

from support.ros import needs

# isort: split
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.serialization import deserialize_message

from lipdf_localization.mcl.geometry.transform import Transform
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.ros.common import messages
from lipdf_localization.ros.common.transforms import TFMessage
from lipdf_localization.ros.common.wire import writing

# Every length of name shifts the padding of what follows.
pytestmark = pytest.mark.parametrize('name', ['f' * length for length in range(9)] + ['kärta'])
POSE, STAMP = Pose(1.5, -2.5, 0.7), 12_250_000_000


def test_a_pose(name):
    covariance = np.arange(9.0).reshape(3, 3)
    data = writing.pose_with_covariance(STAMP, name, POSE, covariance)
    read = deserialize_message(data, PoseWithCovarianceStamped)
    assert read.header == messages.header(12.25, name)
    assert read.pose.pose == messages.pose_message(POSE)
    assert np.array_equal(messages.covariance_from_message(read.pose.covariance), covariance)


@needs('tf2_msgs')
def test_a_transform(name):
    for frames in (('map', name), (name, 'odom')):
        data = writing.transform(STAMP, *frames, Transform.from_pose(POSE))
        expected = messages.transform_message(12.25, *frames, POSE)
        assert deserialize_message(data, TFMessage).transforms == [expected]


def test_a_status_alone_and_in_an_array(name):
    values = {name: 'a', 'b': name}
    data = writing.status(DiagnosticStatus.ERROR, name, f'{name}!', values)
    expected = DiagnosticStatus(
        level=DiagnosticStatus.ERROR,
        name=name,
        message=f'{name}!',
        hardware_id='none',
        values=[KeyValue(key=key, value=value) for key, value in values.items()],
    )
    assert deserialize_message(data, DiagnosticStatus) == expected
    array = deserialize_message(writing.diagnostics(STAMP, data), DiagnosticArray)
    assert array == DiagnosticArray(header=messages.header(12.25, ''), status=[expected])
