"""A simulated robot in the probe node, stepped by a test of ``lipdf_mcl``."""

import collections
import math
import time

import numpy as np

from support import seeds
from support.ros import BEST_EFFORT

# isort: split
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseWithCovarianceStamped
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Bool

from lipdf_localization.io.maps import load_map
from lipdf_localization.mcl.occupancy import OccupancyMap
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.ros.common import messages
from lipdf_localization.ros.common.transforms import HAS_TF, TFMessage
from lipdf_localization.ros.sim import messages as sim_messages
from lipdf_localization.sim.settings import SimSettings
from lipdf_localization.sim.simulation import Simulation
from lipdf_localization.sim.worlds import map_path

OFFICE_FILE = map_path('office')
OFFICE = load_map(OFFICE_FILE)
HISTORY = QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL)
LASER_X = SimSettings().laser_x
CLOSE = 0.15  # Metres; tracking is several times better.


def start_localizer(graph, parameters=None, *arguments, **options):
    """Start a seeded ``lipdf_mcl`` that answers every scan with a pose."""
    usual = {'random_seed': seeds.seed(1), 'update_min_d': -1.0}
    usual |= {} if HAS_TF else {'laser_x': LASER_X}
    return graph.start('mcl.node', usual | (parameters or {}), *arguments, **options)


def lifecycle_state(graph, name='amcl'):
    return graph.call(GetState, f'{name}/get_state').current_state.label


def change_state(graph, label):
    """Ask for a transition by its number, as nav2_lifecycle_manager does."""
    transition = Transition(id=getattr(Transition, f'TRANSITION_{label.upper()}'))
    request = ChangeState.Request(transition=transition)
    return graph.call(ChangeState, 'amcl/change_state', request).success


def corrections(received):
    """Return the transforms from the map among some messages of ``/tf``."""
    return [link for m in received for link in m.transforms if link.header.frame_id == 'map']


def pose_message(pose, frame='map', stamp=0.0):
    message = PoseWithCovarianceStamped(header=messages.header(stamp, frame))
    message.pose.pose = messages.pose_message(pose)
    return message


class Robot:
    """Publishes scans, odometry and, where there is TF, transforms; collects what comes back.

    Attributes
    ----------
    time : float
        The last stamp. Each step adds 0.1 s.
    topic_offset : Pose
        How the odometry topic's frame lies in that of TF.
    """

    def __init__(self, graph, namespace='', seed=0, occupancy=OFFICE, **simulated):
        self.graph, self.prefix = graph, f'{namespace}/' if namespace else ''
        self.simulation = Simulation(
            occupancy, SimSettings(random_seed=seeds.seed(seed), **simulated)
        )
        self.time, self.topic_offset = 1000.0, Pose()
        self.samples = {}
        self.poses = graph.listen(PoseWithCovarianceStamped, f'{self.prefix}amcl_pose', HISTORY)
        self.statuses = graph.listen(
            DiagnosticStatus, f'{self.prefix}localization_health', HISTORY
        )
        self.locks = graph.listen(Bool, f'{self.prefix}localization_lock', HISTORY)
        self.scans = self.advertise(LaserScan, 'scan', BEST_EFFORT)
        self.odometry = self.advertise(Odometry, 'odom', 100)
        self.initial_poses = self.advertise(PoseWithCovarianceStamped, 'initialpose', 10)
        self._maps = None
        if HAS_TF:
            self.tf = graph.node.create_publisher(TFMessage, '/tf', 100)
            self._static, self._links = (
                graph.node.create_publisher(TFMessage, '/tf_static', HISTORY),
                [],
            )
            self.fix_frame(self.frame('base_footprint'), self.frame('laser'), Pose(LASER_X))

    def advertise(self, kind, topic, qos):
        return self.graph.node.create_publisher(kind, self.prefix + topic, qos)

    def frame(self, name):
        return self.prefix + name

    def connect(self):
        """Wait until the node is active and subscribed."""
        graph = self.graph
        graph.wait_for(lambda: lifecycle_state(graph, f'{self.prefix}amcl') == 'active', 'active')
        graph.wait_for(self.scans.get_subscription_count, 'the scan subscription')
        # Both, since a single pose is sure to arrive only through the reliable one.
        graph.wait_for(lambda: self.initial_poses.get_subscription_count() >= 2, 'initialpose')
        return self

    def fix_frame(self, parent, child, pose):
        self.fix_link(messages.transform_message(0.0, parent, child, pose))

    def fix_link(self, link):
        self._links.append(link)
        self._static.publish(TFMessage(transforms=self._links))

    def send_map(self, occupancy):
        if isinstance(occupancy, OccupancyMap):
            occupancy = messages.map_message(occupancy, 0.0, 'map')
        self._maps = self._maps or self.advertise(OccupancyGrid, 'map', messages.LATCHED)
        self._maps.publish(occupancy)

    def send_pose(self, pose=None, frame='map', stamp=0.0):
        self.initial_poses.publish(pose_message(pose or self.simulation.truth, frame, stamp))

    def advance(self, hold=False):
        """Move on without publishing, and return the sample."""
        self.time = round(self.time + 0.1, 3)
        self.samples[self.time] = self.simulation.step(hold=hold)
        return self.samples[self.time]

    def scan_message(self, sample, lead=0.0, frame='laser'):
        message = sim_messages.scan_message(self.time + lead, sample.scan)
        message.header.frame_id = self.frame(frame)
        return message

    def odometry_message(self, sample):
        message = sim_messages.odometry_message(
            self.time, self.topic_offset.compose(sample.odometry)
        )
        message.header.frame_id = self.frame('odom')
        message.child_frame_id = self.frame('base_footprint')
        return message

    def send_odometry(self, sample):
        if HAS_TF:
            frames = self.frame('odom'), self.frame('base_footprint')
            link = messages.transform_message(self.time, *frames, sample.odometry)
            self.tf.publish(TFMessage(transforms=[link]))
        self.odometry.publish(self.odometry_message(sample))

    def step(self, hold=False, lead=0.0):
        """Publish one step; ``lead`` stamps the scan that much after the odometry."""
        sample = self.advance(hold)
        self.send_odometry(sample)
        self.scans.publish(self.scan_message(sample, lead))

    def drive_until(self, condition, what='the condition', step=None, **options):
        """Step whenever the node has answered the last step, or else 20 times a second."""
        due = 0.0

        def check():
            nonlocal due
            answered = self.poses and abs(self.stamp_of(self.poses[-1]) - self.time) < 0.06
            if not (result := condition()) and (answered or time.monotonic() > due):
                due = time.monotonic() + 0.05
                (step or self.step)(**options)
            return result

        return self.graph.wait_for(check, what)

    def drive(self, count, **options):
        """Drive until that many poses have come for new scans, and return their errors."""
        known, seen = set(self.samples), len(self.poses)

        def fresh():
            return [pose for pose in self.poses[seen:] if self.stamp_of(pose) not in known]

        self.drive_until(lambda: len(fresh()) >= count, f'{count} poses', **options)
        return np.array([self.error(pose) for pose in fresh()])

    def localize(self, **options):
        """Drive until the node is tracking, close to the truth."""

        def found():
            return self.drive(3, **options).max() < CLOSE and self.health['state'] == 'tracking'

        self.graph.wait_for(found, 'tracking')

    def wait_for_lock(self, locked, **options):
        """Drive until the lock is as wanted."""
        what = f'the lock to be {locked}'
        self.drive_until(lambda: self.locks and self.locks[-1].data == locked, what, **options)

    def stamp_of(self, message):
        return round(messages.to_seconds(message.header.stamp), 3)

    def error(self, message):
        sample = self.samples.get(self.stamp_of(message))
        pose = messages.pose_from_message(message.pose.pose)
        return pose.distance_to(sample.truth) if sample else math.nan

    @property
    def pose(self):
        """The node's latest pose."""
        return messages.pose_from_message(self.poses[-1].pose.pose)

    @property
    def health(self):
        """The latest status: its values, and its ``message``. What it lacks is empty."""
        status = self.statuses[-1] if self.statuses else DiagnosticStatus()
        values = {entry.key: entry.value for entry in status.values}
        return collections.defaultdict(str, values, message=status.message)
