"""From messages through the localizer to messages: all that exists while configured."""

import contextlib
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from builtin_interfaces.msg import Time
from rclpy.node import Node

from lipdf_localization.mcl.estimate import Estimate, State
from lipdf_localization.mcl.feed import Reading
from lipdf_localization.mcl.localizer import Localizer
from lipdf_localization.mcl.occupancy import OccupancyMap
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.robot_settings import RobotSettings
from lipdf_localization.ros.common.logs import guarded
from lipdf_localization.ros.common.messages import to_nanoseconds
from lipdf_localization.ros.mcl.health import Health
from lipdf_localization.ros.mcl.last_pose import LastPose
from lipdf_localization.ros.mcl.maps import MapSource
from lipdf_localization.ros.mcl.outputs import Outputs
from lipdf_localization.ros.mcl.outputs.broadcast import Broadcast
from lipdf_localization.ros.mcl.outputs.changes import Changes
from lipdf_localization.ros.mcl.pose_file import PoseFile
from lipdf_localization.ros.mcl.preparation import Preparation
from lipdf_localization.ros.mcl.requests import Requests
from lipdf_localization.ros.mcl.sensors import Sensors
from lipdf_localization.ros.mcl.sensors.doze import Doze, may_nap

_CATCH_UP = 0.2  # Seconds spent on a backlog of scans before skipping to the newest.
_IDLE = 0.4  # Seconds without a scan, after which the other inputs are read all the same.
_MAX_HELD = 200  # Scans kept while the localizer takes in new parameters.
_USUAL_AT_START = ('dropped scan', 'stale scan')  # The feed's notices, while inputs set in.


class Pipeline:
    """The node's inputs, localizer and outputs. ``wake`` lets a thread ask for `process`."""

    def __init__(
        self, node: Node, settings: RobotSettings, health: Health, wake: Callable[[], None]
    ) -> None:
        self.settings = settings
        self.active = False
        self._node, self._health = node, health
        self._estimated: LastPose | None = None  # Never a guess.
        self._held: deque[Reading] = deque(maxlen=_MAX_HELD)
        self._published: tuple[Pose, State] | None = None
        self._map_in_use: OccupancyMap | None = None
        self._restore = self._clock_jumped = False
        self.preparation = Preparation(settings.for_localizer(), wake)
        self.sensors = Sensors(node, settings, self.process, self._check_transform)
        self.requests = Requests(node, settings, self.sensors)
        self.maps = MapSource(node, self._take_map)
        self.outputs = Outputs(node, settings)
        self._broadcast = Broadcast(node, settings)
        self._pose_file = PoseFile(node, settings)
        self._doze = Doze(node, self.process)
        self._changes: Changes | None = None

    @property
    def last_known(self) -> LastPose | None:
        """The latest pose that was given or estimated."""
        return self.requests.held_pose or self._estimated

    def configure(self, settings: RobotSettings, from_file: OccupancyMap | None) -> None:
        """Follow the parameters; ``from_file`` is the map of ``map_file``."""
        self.settings = settings
        self._doze.end()
        self.preparation.settings = settings.for_localizer()
        for part in (self.sensors, self.requests, self.outputs, self._broadcast, self._pose_file):
            part.configure(settings)
        self._configure_changes(settings)
        self.maps.configure(settings, from_file)
        self.preparation.begin_change()

    def activate(self, *, keep_pose: bool) -> None:
        """Begin to use scans: from the initial or the saved pose, unless ``keep_pose``."""
        settings = self.settings
        self.active = True
        self.requests.ask_update()
        if keep_pose:
            return
        if settings.set_initial_pose:
            pose = Pose(*(getattr(settings, f'initial_pose_{axis}') for axis in Pose._fields))
            held = self.requests.held_pose
            if not (held and held.pose == pose):  # As after a cleanup, with odometry to add.
                with guarded('the parameters initial_pose.*'):
                    self.requests.start_at(pose, None, 'the parameters')
        self._restore = settings.initialize_at_saved_pose and not self.last_known
        self._restore_pose()

    def deactivate(self) -> None:
        """Ignore scans, and keep the map and the particles."""
        self.active = False
        self._held.clear()
        self._doze.end()
        self._broadcast.pause()

    def process(self) -> None:
        """Use whatever has arrived."""
        readings = self.sensors.take(active=self.active)
        self._clock_jumped |= any(reading.restart for reading in readings)
        if localizer := self.preparation.localizer():
            if localizer.occupancy is not self._map_in_use:
                self._follow_map(localizer.occupancy)
            self._update_all(localizer, readings)
        else:
            for reading in readings:
                self._held.append(reading)
                self._broadcast.send_correction(to_nanoseconds(reading.header.stamp))
        self.preparation.begin_change()
        self.sensors.wake_on_scans(not self._doze.is_on)
        for kind, notice in self.sensors.feed.take_notices().items():
            self._health.warn(notice, usual_at_start=kind in _USUAL_AT_START)

    def tend(self) -> None:
        """Do what is due now and then, with or without scans."""
        if self.sensors.reading_meter.silence > _IDLE:
            self.process()
        self.sensors.follow_publishers()
        self._pose_file.save_if_due()
        if self._changes:
            self._changes.show_if_due()

    def close(self) -> None:
        """Save the pose, and leave all topics and services."""
        with contextlib.ExitStack() as stack:
            inputs = self.preparation, self.sensors, self.requests, self.maps, self._doze
            outputs = self.outputs, self._broadcast, self._pose_file, self._changes
            parts: tuple[Any, ...] = (*inputs, *outputs)
            for part in filter(None, parts):
                stack.callback(part.close)

    def _configure_changes(self, settings: RobotSettings) -> None:
        if not settings.gather_map_changes:
            if self._changes:
                self._changes.close()
            self._changes = None
        elif self._changes:
            self._changes.configure(settings)
        else:
            self._changes = Changes(self._node, settings)

    def _check_transform(self, link: Any) -> None:
        if self.active and self._broadcast.competes_with(link):
            rival = 'odometry, localizer' if self.settings.laser_only else 'localizer'
            self._health.warn(
                f'another node also publishes a transform to {link.child_frame_id} (from '
                f'{link.header.frame_id}), so the robot will jump about: stop the other '
                f'{rival} or SLAM node, or set tf_broadcast to false'
            )

    def _take_map(self, occupancy: OccupancyMap) -> None:
        self.preparation.occupancy = occupancy
        self._restore_pose()
        self.process()

    def _follow_map(self, occupancy: OccupancyMap) -> None:
        old, self._map_in_use = self._map_in_use, occupancy
        if old:
            self.requests.follow_new_map(old, occupancy, self.maps.arrived_at)

    def _restore_pose(self) -> None:
        if self._restore and self.maps.occupancy:
            self._restore = False
            if not self.requests.any_start and (
                saved := self._pose_file.load(self.maps.occupancy)
            ):
                self.requests.start_at(saved.pose, saved.covariance, 'the saved pose')

    def _update_all(self, localizer: Localizer, fresh: list[Reading]) -> None:
        """Use the held scans, whose transforms have gone out already, and then the fresh ones."""
        held = list(self._held)
        self._held.clear()
        if self.requests.held_pose or not self._estimated:  # Older scans would only delay a start.
            held = [] if fresh else held[-1:]
        readings = held + fresh
        deadline = time.monotonic() + _CATCH_UP
        newest = {reading.scan.frame: reading for reading in readings}
        for index, reading in enumerate(readings):
            is_newest = reading is newest[reading.scan.frame]
            if not is_newest and self._doze.covers(reading.odometry):
                continue
            if is_newest or time.monotonic() < deadline:
                with guarded('a scan'):
                    self._update(localizer, reading)
            elif not held:
                self._health.warn(
                    'skipping scans that come faster than they can be used: lower max_particles '
                    'or max_beams, or raise update_min_d and update_min_a',
                    usual_at_start=True,
                )
            if is_newest or index >= len(held):
                stamp = to_nanoseconds(reading.header.stamp)
                self._broadcast.send_correction(stamp, parked=self._doze.is_on)

    def _update(self, localizer: Localizer, reading: Reading) -> None:
        feed = self.sensors.feed
        stamp = Time(sec=reading.header.stamp.sec, nanosec=reading.header.stamp.nanosec)
        if self._clock_jumped:  # Perhaps at a scan that was skipped.
            reading, self._clock_jumped = reading._replace(restart=True), False
            self.requests.ask_update()
        if self.requests.pass_on(localizer, reading):
            self._published = None
            self._doze.end()
        estimate = feed.update(localizer, reading)
        self.requests.note_motion(reading.scan.stamp, localizer.motion)
        if reading.odometry is None:
            self._broadcast.send_motion(to_nanoseconds(stamp), localizer.motion)
        if pose := estimate.pose:
            correction = feed.map_to_odom(reading, pose)
            self._broadcast.correct(correction)
            if self._estimated or self.requests.any_pose or estimate.state is State.TRACKING:
                odometer = self.sensors.odometer(reading, correction)
                self._estimated = LastPose(pose, estimate.covariance, odometer)
                if self._is_news(pose, estimate):
                    self._published = pose, estimate.state
                    self.outputs.send_pose(stamp, pose, estimate.covariance)
                    self._pose_file.note(localizer.occupancy, estimate)
        self.outputs.send_pictures(stamp, localizer, estimate)
        self._health.note(estimate)
        # Not without wheels, since odom to base must never be late.
        if reading.odometry and estimate.state is State.TRACKING and may_nap(self.settings):
            self._doze.note(reading.scan.stamp, localizer.motion, reading.odometry)
        else:
            self._doze.end()
        if self._changes:
            self._changes.note(localizer, estimate, reading.scan)

    def _is_news(self, pose: Pose, estimate: Estimate) -> bool:
        """Return whether a pose is due: also by motion alone, as with a blind laser."""
        if estimate.updated or self._published is None:
            return True
        before, state = self._published
        return (
            estimate.state is not state
            or pose.distance_to(before) > 2 * self.settings.update_min_d
            or abs(before.step_to(pose).yaw) > 2 * self.settings.update_min_a
        )
