"""benchmark.launch.py hands its arguments to the node, which publishes and writes its table."""

import math
import time
import unittest
from pathlib import Path

import launch_testing
import launch_testing.actions
import launch_testing.asserts
import rclpy
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Float64

from support.data import ROOT

STEPS = 30
TABLE = Path('table.md').resolve()


def generate_test_description():
    arguments = {
        'filters': 'sir,lipdf',
        'particles': '50',
        'steps': str(STEPS),
        'rate': '200',
        'output': str(TABLE),
        'exit_when_done': 'false',
    }
    source = PythonLaunchDescriptionSource(str(ROOT / 'launch' / 'benchmark.launch.py'))
    return LaunchDescription(
        [
            IncludeLaunchDescription(source, launch_arguments=arguments.items()),
            launch_testing.actions.ReadyToTest(),
        ]
    )


class TestRunning(unittest.TestCase):
    def test_the_table_holds_the_error_of_the_published_estimates(self):
        rclpy.init()
        self.addCleanup(rclpy.shutdown)
        probe = rclpy.create_node('probe')
        self.addCleanup(probe.destroy_node)
        qos = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        truth, estimates = [], []
        for topic, values in (('truth', truth), ('lipdf/estimate', estimates)):
            probe.create_subscription(
                Float64, f'lipdf_benchmark/{topic}', lambda m, v=values: v.append(m.data), qos
            )
        deadline = time.monotonic() + 120
        while not (len(truth) == len(estimates) == STEPS and TABLE.exists()):
            self.assertLess(time.monotonic(), deadline, 'the run did not finish')
            rclpy.spin_once(probe, timeout_sec=0.1)

        title, _, _, _, sir, lipdf = TABLE.read_text().splitlines()
        self.assertEqual(title, f'{STEPS} steps, 50 particles, seed 0')
        self.assertIn('SIR', sir)
        self.assertIn(f'{math.dist(truth, estimates) / math.sqrt(STEPS):.3f}', lipdf)


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_the_node_ends_cleanly(self, proc_info):
        launch_testing.asserts.assertExitCodes(proc_info)
