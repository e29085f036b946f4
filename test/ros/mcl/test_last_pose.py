import numpy as np
import pytest

from lipdf_localization.mcl.geometry.transform import Transform
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.ros.mcl.last_pose import LastPose, Odometer

POSE, BASE, STEP = Pose(4.0, -2.0, 1.0), Pose(6.0, 1.0, -0.5), Pose(3.0, 1.0, 0.7)


def odometer(stamp, base, source='tf'):
    """The topic's frame lies elsewhere than TF's."""
    correction = Transform.from_pose(POSE.compose(base.inverse()))
    own = base if source == 'tf' else Pose(9.0, 9.0, 2.0).compose(base)
    return Odometer(stamp, source, Transform.from_pose(own), correction)


@pytest.mark.parametrize('before', ['tf', 'topic'])
@pytest.mark.parametrize('after', ['tf', 'topic'])
def test_the_motion_in_the_gap_is_added_and_widens_the_covariance(before, after):
    last = LastPose(POSE, np.zeros((3, 3)), odometer(10.0, BASE, before))
    pose, covariance = last.carried_to(odometer(15.0, BASE.compose(STEP), after))
    assert pose == pytest.approx(POSE.compose(STEP))
    assert (covariance.diagonal() > 0.01).all()


@pytest.mark.parametrize(
    ('stamp', 'base'),
    [(5.0, BASE.compose(STEP)), (11.0, Pose(50.0)), (99.0, Pose())],
    ids=['a new clock', 'too far for the time', 'back at zero'],
)
def test_odometry_that_was_reset_is_no_motion(stamp, base):
    last = LastPose(POSE, np.zeros((3, 3)), odometer(10.0, BASE))
    assert last.carried_to(odometer(stamp, base)).pose == POSE
