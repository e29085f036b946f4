"""sim.launch.py, with obstacles and a kidnap, checked against the ground truth."""

import unittest

import launch_testing
import numpy as np
import tf2_ros
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseArray, PoseStamped, PoseWithCovarianceStamped
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from nav2_msgs.msg import ParticleCloud
from rclpy.qos import QoSProfile
from rclpy.time import Time
from std_srvs.srv import Trigger
from visualization_msgs.msg import Marker

from lipdf_localization.mcl.geometry.trajectory import Trajectory, compare
from lipdf_localization.ros.common.messages import LATCHED, pose_from_message, to_seconds
from support.data import ROOT
from support.ros import Graph
from support.seeds import seed

EVERY_STATE = QoSProfile(depth=100, durability=LATCHED.durability)  # A kidnap is soon over.

# Entered before the launch, so that the nodes join its domain.
graph = Graph().__enter__()


def generate_test_description():
    arguments = {
        'rviz': 'false',
        'obstacles': '3',
        'seed': str(seed()),
        'use_sim_time': 'true',
        'real_time_factor': '2',
    }
    launch_file = str(ROOT / 'launch' / 'sim.launch.py')
    return LaunchDescription(
        [
            IncludeLaunchDescription(launch_file, launch_arguments=arguments.items()),
            launch_testing.actions.ReadyToTest(),
        ]
    )


def trajectory(messages):
    return Trajectory.from_poses(
        (to_seconds(m.header.stamp), pose_from_message(getattr(m.pose, 'pose', m.pose)))
        for m in messages
    )


class TestRun(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.truths = graph.listen(PoseStamped, 'ground_truth')
        cls.poses = graph.listen(PoseWithCovarianceStamped, 'amcl_pose')
        cls.health = graph.listen(DiagnosticStatus, 'localization_health', EVERY_STATE)

    def setUp(self):
        graph.wait_for(lambda: self.health and self.health[-1].message == 'tracking', 'tracking')

    def errors_of_next_poses(self, count):
        first = len(self.poses)
        graph.wait_for(lambda: len(self.poses) >= first + count, f'{count} poses')
        return compare(trajectory(self.poses[first:]), trajectory(self.truths))

    def truth_at(self, stamp):
        graph.wait_for(lambda: to_seconds(self.truths[-1].header.stamp) >= to_seconds(stamp))
        return trajectory(self.truths).at(np.array([to_seconds(stamp)]))[0, :2]

    def next_message(self, kind, topic, is_wanted=bool):
        with graph.listening(kind, topic) as received:
            return graph.wait_for(lambda: [*filter(is_wanted, received[1:])], topic)[-1]

    def test_the_error_is_small(self):
        errors = self.errors_of_next_poses(80)
        self.assertGreater(len(errors.stamps), 60)
        self.assertLess(errors.rmse, 0.05)
        self.assertLess(errors.heading_rmse, 0.03)

    def test_the_clouds_surround_the_truth(self):
        clouds = (
            (PoseArray, 'particle_poses', lambda m: [pose.position for pose in m.poses]),
            (ParticleCloud, 'particle_cloud', lambda m: [p.pose.position for p in m.particles]),
            (Marker, 'fulcrums', lambda m: m.points),
        )
        for kind, topic, points_of in clouds:
            with self.subTest(topic):
                message = self.next_message(kind, topic, points_of)  # Fulcrums may be none.
                points = np.array([(point.x, point.y) for point in points_of(message)])
                self.assertEqual(message.header.frame_id, 'map')
                self.assertGreaterEqual(len(points), 4 if kind is Marker else 500)
                offset = np.median(points, axis=0) - self.truth_at(message.header.stamp)
                self.assertLess(np.hypot(*offset), 0.3)

    def test_map_to_odom_puts_the_base_on_the_truth(self):
        buffer = tf2_ros.Buffer()
        self.addCleanup(tf2_ros.TransformListener(buffer, graph.node).unregister)
        frames = 'map', 'base_footprint', Time()
        graph.wait_for(lambda: buffer.can_transform(*frames), 'a transform from map to base')
        found = buffer.lookup_transform(*frames)
        base = found.transform.translation
        self.assertLess(np.hypot(*(self.truth_at(found.header.stamp) - (base.x, base.y))), 0.1)

    def test_the_obstacles_are_shown(self):
        self.assertIn(len(self.next_message(Marker, 'obstacles').points), (1, 2, 3))

    def test_a_kidnap_is_noticed_and_overcome(self):
        self.health.clear()
        self.assertTrue(graph.call(Trigger, 'kidnap').success)
        graph.wait_for(lambda: any(status.message == 'lost' for status in self.health), 'lost')
        graph.wait_for(lambda: self.health[-1].message == 'tracking', 'recovery')
        self.assertLess(self.errors_of_next_poses(20).rmse, 0.1)


@launch_testing.post_shutdown_test()
class TestExit(unittest.TestCase):
    def test_both_nodes_exit_cleanly(self, proc_info, proc_output):
        graph.close()
        self.assertEqual([process.returncode for process in proc_info], [0, 0])
        self.assertNotIn(b'Traceback', b''.join(line.text for line in proc_output))
