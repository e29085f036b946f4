"""Run the simulator and the localizer as two processes, and record what they publish."""

import contextlib
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import rclpy
from geometry_msgs.msg import PoseArray, PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import LaserScan
from tqdm import tqdm
from visualization_msgs.msg import Marker

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.geometry.trajectory import Trajectory
from lipdf_localization.mcl.scan import Mount, Scan
from lipdf_localization.ros.common.messages import pose_from_message, to_seconds
from lipdf_localization.ros.live.child import run_child
from lipdf_localization.ros.live.loopback import private_domain
from lipdf_localization.sim.settings import SimSettings

_SPEED_UP = 4.0
_PATIENCE = 60.0  # Seconds allowed beyond a run in real time.
_PATHS = {'ground_truth': PoseStamped, 'amcl_pose': PoseWithCovarianceStamped, 'odom': Odometry}
_SNAPSHOTS = {
    'scan': LaserScan,
    'particle_poses': PoseArray,
    'fulcrums': Marker,
    'obstacles': Marker,
}


class NodeError(Exception):
    """A node failed, or the run gave no result."""


class Recording(NamedTuple):
    """The paths of a run and its last moment. Points are (N, 2) and in the map frame."""

    truth: Trajectory
    estimate: Trajectory
    odometry: Trajectory
    scan: Scan
    obstacles: Array
    cloud_stamp: float
    particles: Array
    fulcrums: Array
    fulcrum_colours: Array


class Recorder:
    """Keeps every pose, and the last of each bulky message, undecoded until it is wanted."""

    def __init__(self, node: Node) -> None:
        self.paths: dict[str, list[Any]] = {topic: [] for topic in _PATHS}
        self._last: dict[str, bytes] = {}
        for topic, kind in _PATHS.items():
            node.create_subscription(kind, topic, self._keeper(topic), 1000)
        for topic, kind in _SNAPSHOTS.items():
            node.create_subscription(kind, topic, self._keeper(topic), 1, raw=True)

    def recording(self) -> Recording:
        """Return what has arrived."""
        truth, estimate, odometry = (
            Trajectory.from_poses(
                (to_seconds(m.header.stamp), pose_from_message(getattr(m.pose, 'pose', m.pose)))
                for m in messages
            )
            for messages in self.paths.values()
        )
        scan, cloud, fulcrums, obstacles = (
            deserialize_message(self._last[topic], kind) if topic in self._last else kind()
            for topic, kind in _SNAPSHOTS.items()
        )
        geometry = scan.angle_min, scan.angle_increment, scan.range_min, scan.range_max
        stamp, mount = to_seconds(scan.header.stamp), Mount(SimSettings().laser_x)
        return Recording(
            truth,
            estimate,
            odometry,
            Scan(stamp, scan.ranges, *geometry, mount),
            _points(obstacles.points),
            to_seconds(cloud.header.stamp),
            _points([pose.position for pose in cloud.poses]),
            _points(fulcrums.points),
            np.reshape([(colour.r, colour.g, colour.b) for colour in fulcrums.colors], (-1, 3)),
        )

    def _keeper(self, topic: str) -> Callable[[Any], None]:
        if topic in self.paths:
            return lambda message: self.paths[topic].append(message)
        return lambda message: self._last.update({topic: message})


def record(robot: Mapping[str, object], duration: float) -> Recording:
    """Run for ``duration`` simulated seconds; ``robot`` holds the simulator's parameters."""
    clock = {'use_sim_time': True}
    timing = {'duration': duration, 'real_time_factor': _SPEED_UP, 'wait_for_localizer': True}
    with tempfile.TemporaryFile('a+') as log, _listener() as (recorder, executor):
        with (
            run_child('mcl.node', {'laser_x': SimSettings().laser_x, **clock}, log) as localizer,
            run_child('sim.node', {**robot, **timing, **clock}, log) as simulator,
            tqdm(total=duration, bar_format='{l_bar}{bar}|', leave=False, disable=None) as bar,
        ):
            deadline = time.monotonic() + duration + _PATIENCE
            while simulator.poll() is localizer.poll() is None and time.monotonic() < deadline:
                executor.spin_once(timeout_sec=0.1)
                if truths := recorder.paths['ground_truth']:
                    bar.update(min(to_seconds(truths[-1].header.stamp), duration) - bar.n)
            finished = simulator.returncode == 0
        if not finished or localizer.returncode or not all(recorder.paths.values()):
            log.seek(0)
            raise NodeError(f'the run gave no result. The nodes said:\n{log.read()[-4000:]}')
        return recorder.recording()


@contextlib.contextmanager
def _listener() -> Iterator[tuple[Recorder, SingleThreadedExecutor]]:
    with private_domain(), contextlib.ExitStack() as stack:
        context = rclpy.Context()
        rclpy.init(args=[], context=context)
        stack.callback(context.try_shutdown)
        node = rclpy.create_node('demo', context=context)
        stack.callback(node.destroy_node)
        executor = SingleThreadedExecutor(context=context)
        stack.callback(executor.shutdown)
        executor.add_node(node)
        yield Recorder(node), executor


def _points(points: list[Any]) -> Array:
    return np.reshape([(point.x, point.y) for point in points], (-1, 2))
