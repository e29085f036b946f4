import math
import time

import numpy as np
import pytest

from support.ros import Graph, needs
from support.seeds import seed

# isort: split
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped, Vector3
from nav_msgs.msg import OccupancyGrid, Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan, PointCloud2
from std_srvs.srv import Trigger

from lipdf_localization.io.maps import load_map
from lipdf_localization.mcl.feed.points import read_points
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.world.raycast import RayCaster
from lipdf_localization.ros.common.messages import (
    LATCHED,
    map_from_message,
    pose_from_message,
    to_seconds,
)
from lipdf_localization.sim.worlds import map_path

PARKED = {'explore': False, 'set_initial_pose': True, 'initial_pose.x': 6, 'initial_pose.y': 5.2}
FAST = {'use_sim_time': True, 'real_time_factor': 4}


def test_it_publishes_obeys_and_is_kidnapped_in_simulated_time():
    office = load_map(map_path('office'))
    with Graph() as graph:
        robot = graph.start(
            'sim.node', {**PARKED, **FAST, 'range_noise': 0, 'random_seed': seed()}
        )
        maps = graph.listen(OccupancyGrid, 'map', LATCHED)
        clocks, scans = graph.listen(Clock, 'clock'), graph.listen(LaserScan, 'scan')
        odometry, truths = (
            graph.listen(Odometry, 'odom'),
            graph.listen(PoseStamped, 'ground_truth'),
        )
        graph.wait_for(lambda: all([maps, clocks[3:], scans, odometry, truths]), 'every topic')

        assert map_from_message(maps[0]).fingerprint == office.fingerprint
        assert np.diff([to_seconds(tick.clock) for tick in clocks]).min() == pytest.approx(0.1)
        assert pose_from_message(truths[-1].pose) == pytest.approx((6, 5.2, 0))
        scan = scans[-1]
        assert to_seconds(scan.header.stamp) < 1000
        angles = np.linspace(scan.angle_min, scan.angle_max, len(scan.ranges))
        exact = RayCaster(office).cast(np.array([6.1, 5.2, 0]), angles, 12.0)[0]
        assert (
            np.isclose(scan.ranges, np.where(exact < 12, exact, np.inf), atol=0.01).mean() > 0.98
        )

        commands = graph.publisher(Twist, 'cmd_vel')

        def command_until(speed, condition, what):  # The subscription is best effort.
            twist = Twist(linear=Vector3(x=speed))
            graph.wait_for(lambda: commands.publish(twist) or condition(), what)

        command_until(math.nan, lambda: 'a velocity must be within' in robot.output, 'a refusal')
        command_until(0.5, lambda: truths[-1].pose.position.x > 7, 'a metre of travel')
        speeds = [speed for m in odometry if (speed := m.twist.twist.linear.x)]
        assert np.mean(speeds) == pytest.approx(0.51, abs=0.08)
        command_until(0.0, lambda: not odometry[-1].twist.twist.linear.x, 'a stop')

        before, reckoned = pose_from_message(truths[-1].pose), odometry[-1].pose.pose
        answer = graph.call(Trigger, 'kidnap')
        graph.wait_for(
            lambda: pose_from_message(truths[-1].pose).distance_to(before) > 5, 'a jump'
        )
        assert answer.success and f'x {truths[-1].pose.position.x:.2f}' in answer.message
        seen = len(odometry)
        graph.wait_for(lambda: len(odometry) > seen + 2, 'more odometry')
        assert odometry[-1].pose.pose == reckoned
        assert not graph.set_parameter('lipdf_sim', 'rate', 5.0).successful
        assert robot.stop() == 0


def test_it_publishes_clouds_of_a_world_that_differs_from_its_map():
    changed = {'map_file': 'symmetric', 'world_file': 'office', 'map_missing': 0.5}
    sensor = {'sensor': 'rings', 'sweep_duration': 0.1, 'odometry_rate': 50, 'range_noise': 0}
    with Graph() as graph:
        graph.start('sim.node', {**PARKED, **changed, **sensor, 'use_sim_time': True})
        maps, odometry = (
            graph.listen(OccupancyGrid, 'map', LATCHED),
            graph.listen(Odometry, 'odom'),
        )
        clouds = graph.listen(PointCloud2, 'points')
        graph.wait_for(lambda: maps and clouds and odometry[10:], 'every topic')
        assert graph.node.count_publishers('scan') == 0

    drawn, whole = map_from_message(maps[0]).cells, load_map(map_path('symmetric')).cells
    assert (drawn == 100).sum() == pytest.approx((whole == 100).sum() / 2, abs=1)
    assert np.diff([to_seconds(m.header.stamp) for m in odometry]).min() == pytest.approx(0.02)
    points, times = read_points(clouds[0]).sample(20_000)
    assert (times.min(), times.max()) == pytest.approx((0.0, 0.1), abs=1e-6)
    assert points[:, 2].min() == pytest.approx(-0.4, abs=1e-3)
    assert points[:, 0].max() > 11  # The office reaches so far, and the published map does not.


def test_it_takes_stamped_commands_by_the_wall_clock():
    with Graph() as graph:
        graph.start('sim.node', {**PARKED, 'enable_stamped_cmd_vel': True, 'publish_map': False})
        truths = graph.listen(PoseStamped, 'ground_truth')
        turn = TwistStamped(twist=Twist(angular=Vector3(z=1.0)))
        commands = graph.publisher(TwistStamped, 'cmd_vel')

        def has_turned():
            commands.publish(turn)  # Again and again, as the subscription is best effort.
            return truths and pose_from_message(truths[-1].pose).yaw > 0.2

        graph.wait_for(has_turned, 'a turn')
        assert to_seconds(truths[-1].header.stamp) == pytest.approx(time.time(), abs=60)
        assert graph.node.count_publishers('clock') == graph.node.count_publishers('map') == 0


@needs('tf2_ros')
def test_its_transforms_lead_from_odometry_to_the_laser():
    import rclpy.time
    import tf2_ros

    with Graph() as graph:
        graph.start('sim.node', FAST)
        buffer = tf2_ros.Buffer()
        graph.callback(tf2_ros.TransformListener(buffer, graph.node).unregister)
        odometry = graph.listen(Odometry, 'odom')

        def arguments():
            return 'odom', 'laser', rclpy.time.Time.from_msg(odometry[-3].header.stamp)

        graph.wait_for(lambda: odometry[30:] and buffer.can_transform(*arguments()), 'transforms')
        laser = buffer.lookup_transform(*arguments()).transform.translation
        expected = pose_from_message(odometry[-3].pose.pose).compose(Pose(0.1))
        assert (laser.x, laser.y) == pytest.approx(expected[:2])


@pytest.mark.parametrize(
    ('parameters', 'cause'),
    [
        ({'map_file': 'absent.yaml'}, 'absent.yaml: it does not exist'),
        ({'real_time_factor': 2}, 'real_time_factor needs use_sim_time'),
    ],
)
def test_bad_input_ends_it_with_the_cause(parameters, cause):
    with Graph() as graph:
        robot = graph.start('sim.node', parameters)
        assert robot.wait() == 2
        assert cause in robot.output and 'Traceback' not in robot.output
