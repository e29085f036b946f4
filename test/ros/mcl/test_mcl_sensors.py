"""Robots with point clouds, without odometry, or with late stamps."""

import numpy as np
import pytest

from support.robot import CLOSE, OFFICE_FILE, Robot, corrections, start_localizer
from support.ros import BEST_EFFORT, needs

# isort: split
from rclpy.qos import ReliabilityPolicy
from sensor_msgs.msg import PointCloud2

from lipdf_localization.mcl.feed.messages import read_transform
from lipdf_localization.ros.common.messages import pose_from_message
from lipdf_localization.ros.common.transforms import HAS_TF, TFMessage
from lipdf_localization.ros.sim.messages import cloud_message, mount_message


@pytest.mark.parametrize(
    'topic', [{'cloud_topics': ['points']}, {'scan_topic': 'points'}], ids=lambda p: next(iter(p))
)
def test_a_cloud_localizes_and_a_malformed_one_is_named(graph, topic):
    robot = Robot(graph, sensor='rings')
    node = start_localizer(graph, {'map_file': OFFICE_FILE, **topic})
    if HAS_TF:
        sensor = robot.simulation.depth_sensor
        robot.fix_link(mount_message(0.0, sensor.frame, sensor.place))
    clouds = graph.publisher(PointCloud2, 'points', BEST_EFFORT)

    def step(damage=lambda cloud: None):
        robot.send_odometry(robot.advance())
        cloud = cloud_message(robot.time, robot.simulation.cloud())
        damage(cloud)
        clouds.publish(cloud)

    graph.wait_for(lambda: robot.initial_poses.get_subscription_count() >= 2, 'initialpose')
    robot.send_pose()
    robot.localize(step=step)
    robot.drive_until(
        lambda: 'has no field x' in robot.health['warnings'],
        'the refusal',
        lambda: step(lambda cloud: cloud.fields.pop(0)),
    )
    assert robot.drive(10, step=step).max() < CLOSE
    assert 'no scans' not in robot.health['warnings']

    def is_reliable():
        readers = graph.node.get_subscriptions_info_by_topic('/points')
        return [each.qos_profile.reliability for each in readers] == [ReliabilityPolicy.RELIABLE]

    graph.node.destroy_publisher(clouds)
    clouds = graph.publisher(PointCloud2, 'points', 5)
    robot.drive_until(is_reliable, 'a reliable subscription', step)
    robot.localize(step=step)
    assert node.stop() == 0


def start_without_odometry(graph):
    start_localizer(graph, {'map_file': OFFICE_FILE, 'laser_only': True})
    robot = Robot(graph).connect()

    def step():
        robot.scans.publish(robot.scan_message(robot.advance()))

    robot.send_pose()
    robot.localize(step=step)
    return robot, step


def test_the_laser_alone_localizes(graph):
    robot, step = start_without_odometry(graph)
    assert np.median(robot.drive(60, step=step)) < 0.06
    robot.drive_until(lambda: robot.health['odometry_source'] == 'laser', 'the source', step)


@needs('tf2_ros')
def test_the_laser_alone_gives_both_transforms(graph):
    received = graph.listen(TFMessage, '/tf', 1000)
    robot, step = start_without_odometry(graph)

    def chains():
        links = [link for message in received for link in message.transforms]
        bases = {robot.stamp_of(each): each for each in links if each.header.frame_id == 'odom'}
        maps = {round(robot.stamp_of(link) - 1, 3): link for link in corrections(received)}
        poses = {robot.stamp_of(pose): pose for pose in robot.poses}
        return [
            (s, maps[s], bases[s], poses[s])
            for s in sorted(poses.keys() & maps.keys() & bases.keys())
        ]

    robot.drive_until(lambda: len(chains()) >= 60, 'both transforms', step)
    for _, correction, base, pose in chains():
        assert base.child_frame_id == 'base_footprint'
        found = read_transform(correction).compose(read_transform(base)).planar()
        np.testing.assert_allclose(found, pose_from_message(pose.pose.pose), atol=1e-6)
    ends = chains()[0], chains()[-1]
    moved = read_transform(ends[0][2]).planar().step_to(read_transform(ends[1][2]).planar())
    truly = robot.samples[ends[0][0]].truth.step_to(robot.samples[ends[1][0]].truth)
    assert moved.distance_to(truly) < 0.2
    assert 'another node' not in robot.health['warnings']


def test_late_stamps_are_reported(graph):
    start_localizer(graph, {'map_file': OFFICE_FILE, 'stamp_offset': 0.1})
    robot = Robot(graph).connect()
    robot.send_pose()
    robot.drive_until(lambda: robot.health.get('laser.stamp_offset_s') == '0.100', 'the offset')
    assert 'stamped 0.10 s late' in robot.health['calibration']
