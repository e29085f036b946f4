"""tracker.launch.py plays the synthetic scene with no camera, and follows a camera if given."""

import math
import time
import unittest

import launch_testing
import launch_testing.actions
import launch_testing.asserts
import rclpy
from geometry_msgs.msg import PointStamped
from launch import LaunchDescription
from launch.actions import GroupAction, IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from sensor_msgs.msg import Image, RegionOfInterest
from std_msgs.msg import Header

from lipdf_localization.ros.tracker.images import image_from_message, image_message
from support.data import ROOT
from support.scenes import scene

WITH_CAMERA = {
    'namespace': 'robot',
    'image': '/camera/image_raw',
    'box': '48,78,24,24',
    'params_file': str(ROOT / 'config' / 'tracker.yaml'),
}


def tracker(arguments):
    source = PythonLaunchDescriptionSource(str(ROOT / 'launch' / 'tracker.launch.py'))
    return GroupAction([IncludeLaunchDescription(source, launch_arguments=arguments.items())])


def generate_test_description():
    ready = launch_testing.actions.ReadyToTest()
    return LaunchDescription([tracker({}), tracker(WITH_CAMERA), ready])


class TestRunning(unittest.TestCase):
    def setUp(self):
        rclpy.init()
        self.addCleanup(rclpy.shutdown)
        self.probe = rclpy.create_node('probe')
        self.addCleanup(self.probe.destroy_node)

    def listen(self, kind, topic):
        received = []
        self.probe.create_subscription(kind, topic, lambda m: received.append(m), 10)
        return received

    def wait_for(self, condition):
        deadline = time.monotonic() + 240
        while not condition():
            self.assertLess(time.monotonic(), deadline, 'gave up waiting')
            rclpy.spin_once(self.probe, timeout_sec=0.05)

    def test_the_synthetic_ball_is_lost_and_found(self):
        boxes = self.listen(RegionOfInterest, 'lipdf_tracker/box')
        self.wait_for(lambda: boxes and not boxes[-1].width)
        self.wait_for(lambda: boxes[-1].width)
        centres = self.listen(PointStamped, 'lipdf_tracker/centre')
        pictures = self.listen(Image, 'lipdf_tracker/annotated')

        def pairs():
            return [(p, c.point) for p in pictures for c in centres if p.header == c.header]

        self.wait_for(pairs)
        picture, point = pairs()[0]
        x, y = round(point.x), round(point.y)
        ball = image_from_message(picture)[y - 10 : y + 10, x - 10 : x + 10]
        blue, _, red = ball.mean(axis=(0, 1))
        self.assertGreater(red, blue + 80)

    def test_a_cameras_target_is_followed(self):
        centres = self.listen(PointStamped, 'robot/lipdf_tracker/centre')
        camera = self.probe.create_publisher(Image, 'camera/image_raw', 1)
        for place in (60, 90), (72, 82):
            image = image_message(scene(place), Header())
            timer = self.probe.create_timer(0.1, lambda image=image: camera.publish(image))
            self.wait_for(
                lambda place=place: any(
                    math.dist((c.point.x, c.point.y), place) < 4 for c in centres
                )
            )
            timer.cancel()


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_the_nodes_end_cleanly(self, proc_info):
        launch_testing.asserts.assertExitCodes(proc_info)
