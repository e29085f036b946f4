"""The live benchmark's side of the graph: it starts the node, feeds it, and times its answers."""

import contextlib
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseArray, PoseWithCovarianceStamped
from lifecycle_msgs.srv import GetState
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import LaserScan
from visualization_msgs.msg import Marker

from lipdf_localization.errors import InputError
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.ros.common import messages
from lipdf_localization.ros.common.transforms import TFMessage, TransformSender
from lipdf_localization.ros.live.child import run_child
from lipdf_localization.ros.mcl.nav2 import ParticleCloud
from lipdf_localization.ros.sim.messages import (
    BASE_FRAME,
    ODOM_FRAME,
    odometry_message,
    scan_message,
)
from lipdf_localization.sim.settings import SimSettings
from lipdf_localization.sim.simulation import LASER_FRAME, Sample

_DEADLINE = 120.0
_OTHER_OUTPUTS = {
    'particle_poses': PoseArray,
    'particle_cloud': ParticleCloud,
    'fulcrums': Marker,
    'map': OccupancyGrid,
    '/diagnostics': DiagnosticArray,
    '/tf': TFMessage,
}


class Probe(contextlib.ExitStack):
    """Use it in a ``with`` statement, which also ends the node.

    Attributes
    ----------
    answers : dict
        The latency (s) and the error (m) of each pose, by its stamp in milliseconds.
    health : dict
        The values of the node's latest status.
    """

    def __init__(self, robot: SimSettings) -> None:
        super().__init__()
        self.answers: dict[int, tuple[float, float]] = {}
        self.health: dict[str, str] = {}
        self._robot = robot
        self._sent: dict[int, tuple[float, Pose]] = {}
        context = rclpy.Context()
        rclpy.init(args=[], context=context)
        self.callback(context.try_shutdown)
        node = rclpy.create_node('live_benchmark', context=context, start_parameter_services=False)
        self.callback(node.destroy_node)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(node)
        self.callback(self._executor.shutdown)

        self._scans = node.create_publisher(LaserScan, 'scan', qos_profile_sensor_data)
        self._odometry = node.create_publisher(Odometry, 'odom', 10)
        self._tf, self._static = TransformSender(node), TransformSender(node, static=True)
        mount = messages.transform_message(0.0, BASE_FRAME, LASER_FRAME, Pose(robot.laser_x))
        self._static.send([mount])
        self._state = node.create_client(GetState, 'amcl/get_state')
        node.create_subscription(PoseWithCovarianceStamped, 'amcl_pose', self._hear_pose, 100)
        node.create_subscription(DiagnosticStatus, 'localization_health', self._hear_health, 1)
        for topic, kind in _OTHER_OUTPUTS.items():
            if kind:
                node.create_subscription(
                    kind, topic, lambda _: None, qos_profile_sensor_data, raw=True
                )

    def start_node(self, map_file: Path, pose: Pose) -> int:
        """Start ``lipdf_mcl`` so that it updates on every scan, and return its process id."""
        values: dict[str, object] = {
            f'initial_pose.{name}': value for name, value in pose._asdict().items()
        }
        values |= {'set_initial_pose': True, 'map_file': str(map_file)}
        values |= {'update_min_d': -1.0, 'laser_x': self._robot.laser_x}
        self._log = self.enter_context(tempfile.TemporaryFile('w+'))  # noqa: SIM115
        self._process = self.enter_context(run_child('mcl.node', values, self._log))
        return self._process.pid

    def is_active(self) -> bool:
        """Ask the node for its lifecycle state."""
        if not self._state.service_is_ready():
            return False
        answer = self._state.call_async(GetState.Request())
        self._executor.spin_until_future_complete(answer, 1.0)
        return bool(answer.done() and answer.result().current_state.label == 'active')

    def is_settled(self) -> bool:
        """Return whether the node tracks, and start-up is over."""
        return self.health.get('state') == 'tracking' and len(self.answers) > 20

    def wait_until(self, done: Callable[[], Any], what: str, sample: Sample | None = None) -> None:
        """Wait for the node, meanwhile repeating a sample if there is one."""
        deadline = time.monotonic() + _DEADLINE
        while not done():
            if self._process.poll() is not None or time.monotonic() > deadline:
                self._log.seek(0)
                raise InputError(f'lipdf_mcl failed {what}. It said:\n{self._log.read()[-2000:]}')
            if sample:
                self.drive([sample])
            else:
                self._executor.spin_once(timeout_sec=0.01)

    def drive(self, samples: Sequence[Sample]) -> list[int]:
        """Publish the samples at the robot's rate, and return their stamps."""
        due, stamps = time.monotonic(), []
        for sample in samples:
            stamps.append(self._publish(sample))
            due = max(due, time.monotonic() - 0.5 / self._robot.rate) + 1 / self._robot.rate
            while (left := due - time.monotonic()) > 0:
                self._executor.spin_once(timeout_sec=left)
        return stamps

    def _publish(self, sample: Sample) -> int:
        stamp = round(time.time() * 1e3)
        seconds = stamp / 1e3
        self._tf.send(
            [messages.transform_message(seconds, ODOM_FRAME, BASE_FRAME, sample.odometry)]
        )
        self._odometry.publish(odometry_message(seconds, sample.odometry))
        scan = scan_message(seconds, sample.scan)
        self._sent[stamp] = time.monotonic(), sample.truth
        self._scans.publish(scan)
        return stamp

    def _hear_pose(self, message: PoseWithCovarianceStamped) -> None:
        now, stamp = time.monotonic(), round(messages.to_seconds(message.header.stamp) * 1e3)
        sent, truth = self._sent[stamp]
        error = truth.distance_to(messages.pose_from_message(message.pose.pose))
        self.answers[stamp] = now - sent, error

    def _hear_health(self, status: DiagnosticStatus) -> None:
        self.health = {entry.key: entry.value for entry in status.values}
