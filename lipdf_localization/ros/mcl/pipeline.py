"""From messages through the localizer to messages: all that exists while configured."""

import contextlib
import time
from collections.abc import Callable

from geometry_msgs.msg import TransformStamped
from rclpy.node import Node

from lipdf_localization.io.saved_pose import SavedPose
from lipdf_localization.mcl.estimate import State
from lipdf_localization.mcl.feed import Reading
from lipdf_localization.mcl.localizer import Localizer
from lipdf_localization.mcl.occupancy import OccupancyMap
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.robot_settings import RobotSettings
from lipdf_localization.ros.common.process import guarded
from lipdf_localization.ros.mcl.health import Health
from lipdf_localization.ros.mcl.kernel_loader import KernelLoader
from lipdf_localization.ros.mcl.maps import MapSource
from lipdf_localization.ros.mcl.outputs import Outputs
from lipdf_localization.ros.mcl.pose_file import PoseFile
from lipdf_localization.ros.mcl.preparation import Preparation
from lipdf_localization.ros.mcl.requests import Requests
from lipdf_localization.ros.mcl.sensors import Sensors

_CATCH_UP = 0.2  # Seconds spent on a backlog of scans before skipping to the newest.


class Pipeline:
    """The node's inputs, localizer and outputs. ``wake`` lets a thread ask for `process`."""

    def __init__(
        self,
        node: Node,
        settings: RobotSettings,
        kernels: KernelLoader,
        health: Health,
        wake: Callable[[], None],
    ) -> None:
        self.settings = settings
        self.active = False
        self._estimated: SavedPose | None = None
        self._health = health
        self._held: Reading | None = None  # The newest scan that found the localizer away.
        self._published: Pose | None = None
        self._restore = self._clock_jumped = False
        self.preparation = Preparation(settings.for_localizer(), kernels, wake)
        self.sensors = Sensors(node, settings, self.process, self._check_transform)
        self.requests = Requests(node, settings, self.sensors)
        self.maps = MapSource(node, self._take_map)
        self._outputs = Outputs(node, settings)
        full_name = f'{node.get_namespace().rstrip("/")}/{node.get_name()}'
        self._pose_file = PoseFile(full_name, settings)

    @property
    def last_known(self) -> SavedPose | None:
        """The latest pose that was given or estimated."""
        return self.requests.held_pose or self._estimated

    def configure(self, settings: RobotSettings, from_file: OccupancyMap | None) -> None:
        """Follow the parameters; ``from_file`` is the map of ``map_file``."""
        self.settings = settings
        self.preparation.settings = settings.for_localizer()
        for part in (self.sensors, self.requests, self._outputs, self._pose_file):
            part.configure(settings)
        self.maps.configure(settings, from_file)

    def activate(self, *, keep_pose: bool) -> None:
        """Begin to use scans: from the initial or the saved pose, unless ``keep_pose``."""
        settings = self.settings
        self.active = True
        self.requests.ask_update()
        if keep_pose:
            return
        if settings.set_initial_pose:
            pose = settings.initial_pose_x, settings.initial_pose_y, settings.initial_pose_yaw
            with guarded('the parameters initial_pose.*'):
                self.requests.start_at(Pose(*pose), None, 'the parameters')
        self._restore = settings.initialize_at_saved_pose and not self.last_known
        self._restore_pose()

    def deactivate(self) -> None:
        """Ignore scans, and keep the map and the particles."""
        self.active, self._held = False, None

    def process(self) -> None:
        """Use whatever has arrived."""
        readings = self.sensors.take(active=self.active)
        localizer = self.preparation.localizer()
        self._clock_jumped |= any(reading.restart for reading in readings)
        if localizer is None:
            for reading in readings:
                self._held = reading
                self._outputs.send_transform(reading.header.stamp)
        else:
            held, self._held = self._held, None
            self._update_all(localizer, readings or ([held] if held else []))
        for notice in self.sensors.feed.take_notices().values():
            self._health.warn(notice)
        self._pose_file.save_if_due()

    def close(self) -> None:
        """Save the pose, and leave all topics and services."""
        with contextlib.ExitStack() as stack:
            parts = self.preparation, self.sensors, self.requests, self.maps, self._outputs
            for part in (*parts, self._pose_file):
                stack.callback(part.close)

    def _check_transform(self, link: TransformStamped) -> None:
        if self.active and self._outputs.competes_with(link):
            self._health.warn(
                f'another node also publishes a transform to {link.child_frame_id} (from '
                f'{link.header.frame_id}), so the robot will jump about: stop the other '
                'localizer or SLAM node, or set tf_broadcast to false'
            )

    def _take_map(self, occupancy: OccupancyMap) -> None:
        self.preparation.occupancy = occupancy
        self.preparation.localizer()
        self.requests.follow_new_map()
        self._restore_pose()

    def _restore_pose(self) -> None:
        if self._restore and self.maps.occupancy:
            self._restore = False
            if not self.requests.any_start and (
                saved := self._pose_file.load(self.maps.occupancy)
            ):
                self.requests.start_at(saved.pose, saved.covariance, 'the saved pose')

    def _update_all(self, localizer: Localizer, readings: list[Reading]) -> None:
        deadline = time.monotonic() + _CATCH_UP
        newest = {reading.scan.frame: reading for reading in readings}
        for reading in readings:
            if reading is newest[reading.scan.frame] or time.monotonic() < deadline:
                with guarded('a scan'):
                    self._update(localizer, reading)
            else:
                self._health.warn(
                    'skipping scans that come faster than they can be used: lower max_particles '
                    'or max_beams, or raise update_min_d and update_min_a'
                )
            self._outputs.send_transform(reading.header.stamp)

    def _update(self, localizer: Localizer, reading: Reading) -> None:
        feed, stamp = self.sensors.feed, reading.header.stamp
        if self._clock_jumped:  # Perhaps at a scan that was skipped.
            reading, self._clock_jumped = reading._replace(restart=True), False
            self.requests.ask_update()
        if self.requests.pass_on(localizer, reading.scan.stamp):
            self._published = None
        estimate = feed.update(localizer, reading)
        if pose := estimate.pose:
            self._estimated = SavedPose(pose, estimate.covariance)
            if estimate.updated or self._has_moved(pose):
                self._published = pose
                self._outputs.send_pose(stamp, pose, estimate.covariance)
                self._pose_file.note(localizer.occupancy, estimate)
            if self._outputs.broadcasts:
                self._outputs.set_transform(feed.map_to_odom(reading, pose))
        changed = estimate.updated or estimate.state is State.SEARCHING
        self._outputs.send_clouds(stamp, localizer, changed=changed)
        self._health.note(estimate)

    def _has_moved(self, pose: Pose) -> bool:
        """Return whether odometry alone, as with a blind laser, has made a new pose due."""
        if self._published is None:
            return True
        step = self._published.step_to(pose)
        far = pose.distance_to(self._published) > 2 * self.settings.update_min_d
        return far or abs(step.yaw) > 2 * self.settings.update_min_a
