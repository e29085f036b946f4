import numpy as np
import pytest

from support import seeds
from support.ros import needs

# isort: split
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseArray
from rclpy.serialization import deserialize_message
from visualization_msgs.msg import Marker

from lipdf_localization.ros.common.messages import pose_from_message
from lipdf_localization.ros.mcl import clouds

STAMP = Time(sec=12, nanosec=34)
# Every length of frame name shifts the padding of what follows.
FRAMES = ['m' * length for length in range(9)] + ['kärta']


def random_poses(count):
    return seeds.rng().uniform(-3.0, 3.0, (count, 3))


@pytest.mark.parametrize('count', [0, 1, 7])
def test_pose_arrays_read_back(count):
    poses = random_poses(count)
    for frame in FRAMES:
        message = deserialize_message(clouds.pose_array(STAMP, frame, poses), PoseArray)
        assert (message.header.stamp, message.header.frame_id) == (STAMP, frame)
        read = np.reshape([pose_from_message(pose) for pose in message.poses], (-1, 3))
        np.testing.assert_allclose(read, poses, atol=1e-6)


@needs('nav2_msgs')
def test_particle_clouds_read_back():
    from nav2_msgs.msg import ParticleCloud

    poses, weights = random_poses(3), np.array([0.2, 0.3, 0.5])
    for frame in FRAMES:
        serialized = clouds.particle_cloud(STAMP, frame, poses, weights)
        particles = deserialize_message(serialized, ParticleCloud).particles
        assert [particle.weight for particle in particles] == list(weights)
        read = [pose_from_message(particle.pose) for particle in particles]
        np.testing.assert_allclose(read, poses, atol=1e-6)


@pytest.mark.parametrize('count', [0, 4])
def test_fulcrums_read_back_coloured_by_likelihood(count):
    points = random_poses(count)[:, :2]
    log_likelihood = np.array([-3.0, -13.0, -np.inf, np.nan])[:count]
    for frame in FRAMES:
        serialized = clouds.fulcrum_marker(STAMP, frame, points, log_likelihood)
        marker = deserialize_message(serialized, Marker)
        assert (marker.header.frame_id, marker.ns) == (frame, 'fulcrums')
        assert (marker.type, marker.pose.orientation.w) == (Marker.POINTS, 1.0)
        assert marker.pose.position.z > 0
        assert (marker.text, marker.mesh_resource, marker.lifetime.sec) == ('', '', 0)
        assert [[point.x, point.y] for point in marker.points] == points.tolist()
        assert [colour.r for colour in marker.colors] == [1.0, 0.5, 0.0, 0.0][:count]


def test_huge_clouds_are_thinned():
    serialized = clouds.pose_array(STAMP, 'map', random_poses(3 * clouds.MAX_SHOWN))
    assert len(serialized) // (7 * 8) == clouds.MAX_SHOWN
