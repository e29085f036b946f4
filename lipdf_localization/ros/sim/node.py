"""``lipdf_sim``: the simulated robot as a node."""

import collections
import logging
import statistics
import sys
from collections.abc import Sequence
from dataclasses import dataclass

from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock as ClockMessage
from sensor_msgs.msg import LaserScan, PointCloud2
from std_srvs.srv import Trigger
from visualization_msgs.msg import Marker

from lipdf_localization.errors import InputError
from lipdf_localization.io.maps import load_map
from lipdf_localization.mcl.geometry.transform import Transform
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.parameters import parameter, share
from lipdf_localization.ros.common import messages
from lipdf_localization.ros.common.node_parameters import NodeParameters
from lipdf_localization.ros.common.process import run_node
from lipdf_localization.ros.common.transforms import HAS_TF, TransformSender
from lipdf_localization.ros.sim import messages as sim_messages
from lipdf_localization.ros.sim.markers import TruthMarkers
from lipdf_localization.ros.sim.messages import BASE_FRAME, MAP_FRAME, ODOM_FRAME
from lipdf_localization.sim.ageing import age_map
from lipdf_localization.sim.settings import SimSettings
from lipdf_localization.sim.simulation import LASER_FRAME, Sample, Simulation
from lipdf_localization.sim.worlds import map_path

_REPORT_PERIOD = 10.0  # Simulated seconds.
_TRUTHS_KEPT = 1000

_log = logging.getLogger('lipdf_localization.ros.sim.node')  # Also when run as __main__.


@dataclass(frozen=True)
class SimNodeSettings(SimSettings):
    """The parameters of ``lipdf_sim``. They are read at start-up."""

    map_file: str = parameter('office', 'A map YAML file, or `office` or `symmetric`.')
    publish_map: bool = parameter(True, 'Publish the map; turn it off beside a map server.')
    duration: float = parameter(
        0.0, 'Exit after this many simulated seconds; 0: never.', minimum=0
    )
    real_time_factor: float = parameter(
        1.0, 'Simulated seconds per real one; needs `use_sim_time`.', minimum=0.01, maximum=100.0
    )
    wait_for_localizer: bool = parameter(
        False, 'Stand still, and hold `duration`, until `lipdf_mcl` takes in scans.'
    )
    enable_stamped_cmd_vel: bool = parameter(False, '`cmd_vel` is a TwistStamped, not a Twist.')

    world_file: str = parameter('', 'The map that the robot really drives in; empty: `map_file`.')
    map_moved: float = share(0.0, 'The share of walls that the published map has misplaced.')
    map_missing: float = share(0.0, 'The share of walls that it lacks.')
    map_cropped: float = share(0.0, 'The share of the free space that lies beyond its edge.')


class SimNode(Node):
    """Step a `Simulation` on a timer. With ``use_sim_time`` it is the source of ``/clock``."""

    def __init__(self) -> None:
        super().__init__('lipdf_sim')
        defaults = SimNodeSettings()
        settings = NodeParameters(self, defaults, read_only=defaults.declarations()).settings
        simulated_time = self.get_parameter('use_sim_time').value
        if settings.real_time_factor != 1 and not simulated_time:
            raise InputError('parameter real_time_factor needs use_sim_time to be true')
        occupancy = load_map(map_path(settings.map_file))
        world = load_map(map_path(settings.world_file)) if settings.world_file else occupancy
        self._settings, self._simulation = settings, Simulation(world, settings)
        occupancy = age_map(
            occupancy,
            moved=settings.map_moved,
            missing=settings.map_missing,
            cropped=settings.map_cropped,
            seed=settings.random_seed,
            start=self._simulation.truth,
        )
        self._holding = settings.wait_for_localizer
        self._steps = self._kidnaps = 0
        self._truths: collections.OrderedDict[float, Pose] = collections.OrderedDict()
        self._errors: list[float] = []

        self._time = self.create_publisher(ClockMessage, '/clock', 10) if simulated_time else None
        sensor = self._simulation.depth_sensor
        kind, topic = (PointCloud2, 'points') if sensor else (LaserScan, 'scan')
        self._scans = self.create_publisher(kind, topic, 10)
        self._odometry = self.create_publisher(Odometry, 'odom', 100)
        self._markers = TruthMarkers(self, occupancy)
        self._truth = self.create_publisher(PoseStamped, 'ground_truth', 10)
        self._obstacles = self.create_publisher(Marker, 'obstacles', 1)
        self._moving, self._static = TransformSender(self), TransformSender(self, static=True)
        now = self._now(0.0)
        mount = (
            (sensor.frame, sensor.place) if sensor else (LASER_FRAME, Transform(settings.laser_x))
        )
        self._static.send([sim_messages.mount_message(now, *mount)])
        if settings.publish_map:
            publisher = self.create_publisher(OccupancyGrid, 'map', messages.LATCHED)
            publisher.publish(messages.map_message(occupancy, now, MAP_FRAME))

        command = TwistStamped if settings.enable_stamped_cmd_vel else Twist
        self.create_subscription(command, 'cmd_vel', self._obey, qos_profile_sensor_data)
        self.create_subscription(PoseWithCovarianceStamped, 'amcl_pose', self._score, 10)
        if self._holding:
            self.create_subscription(
                DiagnosticStatus, 'localization_health', self._release, messages.LATCHED
            )
        self.create_service(Trigger, 'kidnap', self._kidnap)
        period = 1 / (settings.rate * settings.real_time_factor)
        self.create_timer(period, self._step, clock=Clock(clock_type=ClockType.STEADY_TIME))

        _log.info('The robot starts at %s.', _describe(self._simulation.truth))
        if not HAS_TF:
            angles = zip(('roll', 'pitch', 'yaw'), sensor.angles if sensor else (), strict=False)
            turns = ''.join(f' laser_{name}:={angle:.4f}' for name, angle in angles if angle)
            _log.info(
                'No tf2_ros, so no TF: give the localizer laser_x:=%s%s.', settings.laser_x, turns
            )

    def _now(self, simulated: float) -> float:
        return simulated if self._time else float(self.get_clock().now().nanoseconds * 1e-9)

    def _step(self) -> None:
        simulation, rate = self._simulation, self._settings.rate
        before = simulation.odometry
        sample = simulation.step(hold=self._holding)
        self._publish(
            sample, Pose(*(value * rate for value in before.step_to(simulation.odometry)))
        )
        if simulation.kidnaps != self._kidnaps:
            self._kidnaps = simulation.kidnaps
            _log.info('Kidnapped the robot to %s.', _describe(simulation.truth))
        if self._holding:
            return
        self._steps += 1
        done = 0 < self._settings.duration * rate <= self._steps
        if done or self._steps % round(_REPORT_PERIOD * rate) == 0:
            self._report()
        if done:
            raise SystemExit(0)

    def _publish(self, sample: Sample, velocity: Pose) -> None:
        simulation, (scan, _, truth) = self._simulation, sample
        present = self._now(simulation.time)
        shift = present - simulation.time  # From the simulation's clock to the messages'.
        now = scan.stamp + shift
        if self._time:
            self._time.publish(ClockMessage(clock=messages.to_stamp(present)))
        self._truth.publish(sim_messages.truth_message(now, truth))
        self._markers.send(now, truth)
        for stamp, pose in simulation.odometry_samples():
            then = stamp + shift
            self._moving.send([messages.transform_message(then, ODOM_FRAME, BASE_FRAME, pose)])
            self._odometry.publish(sim_messages.odometry_message(then, pose, velocity))
        if simulation.depth_sensor:
            self._scans.publish(sim_messages.cloud_message(now, simulation.cloud()))
        else:
            self._scans.publish(sim_messages.scan_message(now, scan, 1 / self._settings.rate))
        if len(positions := simulation.crowd.positions):
            self._obstacles.publish(sim_messages.obstacle_marker(now, positions))
        self._truths[messages.to_seconds(messages.to_stamp(now))] = truth
        if len(self._truths) > _TRUTHS_KEPT:
            self._truths.popitem(last=False)

    def _obey(self, message: Twist | TwistStamped) -> None:
        twist = getattr(message, 'twist', message)
        self._simulation.command(twist.linear.x, twist.angular.z, twist.linear.y)

    def _release(self, health: DiagnosticStatus) -> None:
        self._holding &= health.message.startswith('waiting')

    def _kidnap(self, request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        response.success, response.message = True, _describe(self._simulation.kidnap())
        return response

    def _score(self, message: PoseWithCovarianceStamped) -> None:
        truth = self._truths.pop(messages.to_seconds(message.header.stamp), None)
        if truth and not self._holding:
            estimate = messages.pose_from_message(message.pose.pose)
            self._errors.append(truth.distance_to(estimate))

    def _report(self) -> None:
        errors, self._errors = self._errors, []
        if errors:
            median, worst = statistics.median(errors), max(errors)
            _log.info('Error of amcl_pose: median %.3f m, worst %.3f m.', median, worst)


def _describe(pose: Pose) -> str:
    return f'x {pose.x:.2f}, y {pose.y:.2f}, yaw {pose.yaw:.2f}'


def main(args: Sequence[str] | None = None) -> int:
    """Run the node, and return the exit status."""
    return run_node(SimNode, args)


if __name__ == '__main__':
    sys.exit(main())
