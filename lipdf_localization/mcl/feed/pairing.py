"""From scan and odometry messages to `Localizer.update`, for the node and for replay alike.

::

    feed = Feed(settings, transforms)
    feed.add_odometry(odometry_message)
    feed.add_scan(scan_message)
    for reading in feed.take():
        estimate = feed.update(localizer, reading)

The feed keeps no clock: it judges waiting by the scans' stamps, so a replay waits as the robot
did. No message makes it raise. It is not thread-safe.
"""

import dataclasses
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.errors import InputError
from lipdf_localization.mcl.estimate import Estimate
from lipdf_localization.mcl.feed import reasons
from lipdf_localization.mcl.feed.frames import Transforms
from lipdf_localization.mcl.feed.initial_pose import InitialPose
from lipdf_localization.mcl.feed.laser import Laser
from lipdf_localization.mcl.feed.messages import frame_name, read_scan, read_stamp
from lipdf_localization.mcl.feed.odometry import Odometry, Sample
from lipdf_localization.mcl.geometry.transform import CLOCK_JUMP, Transform
from lipdf_localization.mcl.localizer import Localizer
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.robot_settings import RobotSettings
from lipdf_localization.mcl.scan import Mount, Scan

MAX_LASERS = 16
_SCANS_TO_DOUBT_TF = 20  # After a clock jump, transforms of the old clock may still be arriving.


class Reading(NamedTuple):
    """A scan that is ready for the localizer.

    Attributes
    ----------
    odometry : Pose
        The base at the scan's stamp, on a path that stays whole when the source changes.
    restart : bool
        Whether the clock has jumped since the previous reading.
    header : std_msgs/Header
        The scan message's own, with the exact stamp.
    """

    scan: Scan
    odometry: Pose
    restart: bool
    header: Any
    sample: Sample


class Feed:
    """Pairs scans with odometry and mounts.

    Parameters
    ----------
    transforms : Transforms or None
        None where there is no TF: mounts then come from the ``laser_*`` parameters.
    on_drop : callable, optional
        Called with the stamp of each scan that gives no reading.
    """

    def __init__(
        self,
        settings: RobotSettings,
        transforms: Transforms | None = None,
        *,
        on_drop: Callable[[float], None] | None = None,
    ) -> None:
        self.dropped_scans = 0
        self._settings, self._transforms, self._on_drop = settings, transforms, on_drop
        self._notices: dict[str, str] = {}
        self._odometry = Odometry(settings, transforms, self._notify)
        self._lasers: dict[str, Laser] = {}
        self._initial: InitialPose | None = None
        self._restart = False
        self._scans_to_doubt_tf = 0

    def configure(self, settings: RobotSettings) -> None:
        """Follow changed parameters."""
        self._settings = settings
        self._odometry.configure(settings)
        for laser in self._lasers.values():
            laser.configure(settings)

    def add_odometry(self, message: Any) -> None:
        """Take a ``nav_msgs/Odometry``."""
        stamp = read_stamp(message.header)
        jumped = self._odometry.topic.history.is_ahead_of(stamp)
        try:
            self._odometry.add(message)
        except InputError as error:
            self._notify('bad odometry', f'ignored an odometry message: {error}')
            return
        if jumped:
            self._follow_jump(stamp, 'odometry')
        if self._initial:
            self._initial.note(self._odometry)

    def add_scan(self, message: Any) -> None:
        """Take a ``sensor_msgs/LaserScan``; `take` gives it back when it is ready."""
        stamp, frame = read_stamp(message.header), frame_name(message.header.frame_id)
        if not len(message.ranges) and not (stamp and frame):
            self._notify('bad scan', 'ignored an empty scan message')
            self._drop(stamp)
            return
        laser = self._laser(frame)
        if laser.is_ahead_of(stamp):
            self._follow_jump(stamp, 'scan')
        self._clear_stale_tf(stamp)
        try:
            scan = read_scan(message, laser.last_mount)
        except InputError as error:
            self._notify('bad scan', f'following odometry alone for a scan of {frame}: {error}')
            scan = Scan(stamp, np.empty(0), 0.0, 0.0, frame=frame)
        if laser.is_full:
            self._drop(laser.queue.popleft()[0].stamp)
        laser.add(scan, message.header)
        if self._initial:
            self._initial.note(self._odometry)

    def take(self, *, flush: bool = False) -> Iterator[Reading]:
        """Yield the scans that are ready, oldest first; with ``flush``, wait for nothing more.

        Call it after every scan and, while `pending`, after odometry or transforms arrive.
        """
        lasers = [laser for laser in self._lasers.values() if laser.queue]
        while lasers:
            laser = min(lasers, key=lambda laser: laser.queue[0][0].stamp)
            overdue = flush or laser.is_overdue
            scan, header = laser.queue[0]
            mount = laser.mount(scan.stamp, overdue=overdue)
            sample = mount and self._odometry.find(scan.stamp, overdue=overdue)
            if mount and sample:
                laser.queue.popleft()
                yield self._reading(laser, scan, header, mount, sample)
            elif overdue or self._odometry.began_between(scan.stamp, laser.newest):
                self._notify('dropped scan', f'dropped a scan: {self._reason(laser)}')
                self._drop(laser.queue.popleft()[0].stamp)
            else:
                lasers.remove(laser)  # It waits, and holds up no other laser.
            lasers = [laser for laser in lasers if laser.queue]

    def update(self, localizer: Localizer, reading: Reading) -> Estimate:
        """Give a reading to the localizer, after any initial pose that was waiting for one."""
        if reading.restart:
            localizer.forget_odometry()
        initial, self._initial = self._initial, None
        if initial:
            initial.settle(self._odometry, reading.sample)
            localizer.set_pose(initial.pose, initial.covariance, initial.odometry)
        return localizer.update(reading.scan, reading.odometry)

    def set_initial_pose(
        self, pose: Pose, covariance: Array | None = None, stamp: float | None = None
    ) -> None:
        """Hold a pose until the next `update`, or raise `InputError`.

        It is the base's pose at ``stamp``: with 0, or a time that odometry does not cover, now;
        with None, at the next scan that updates.
        """
        self._initial = InitialPose(pose, covariance, stamp)
        self._initial.note(self._odometry)

    def forget_initial_pose(self) -> None:
        """Discard an initial pose that has not reached the localizer."""
        self._initial = None

    def map_to_odom(self, reading: Reading, pose: Pose) -> Transform:
        """Return the transform that, composed with TF's odometry, puts the base at ``pose``."""
        base = self._odometry.in_odom_frame(reading.sample)
        return Transform.from_pose(pose, reading.scan.stamp).compose(base.inverse())

    def clock_jumped(self) -> None:
        """Drop all that is buffered. Stamps that fall by over 2 s do this unasked."""
        self._follow_jump(-np.inf, None)
        self._restart = True
        if self._transforms:
            self._transforms.clear()

    @property
    def pending(self) -> bool:
        """Whether a scan is waiting."""
        return any(laser.queue for laser in self._lasers.values())

    @property
    def odometry_source(self) -> str | None:
        """``'topic'`` or ``'tf'``, or None before the first reading."""
        source = self._odometry.source
        if source is None:
            return None
        return 'tf' if source is self._odometry.tf else 'topic'

    def waiting_for(self) -> str | None:
        """Return why a scan is waiting, with the likely fix; None if none is."""
        return next((self._reason(laser) for laser in self._lasers.values() if laser.queue), None)

    def take_notices(self) -> dict[str, str]:
        """Return what was dropped or assumed since the last call: the last text of each kind."""
        notices, self._notices = self._notices, {}
        return notices

    def _notify(self, kind: str, text: str) -> None:
        self._notices[kind] = text

    def _drop(self, stamp: float) -> None:
        self.dropped_scans += 1
        if self._on_drop:
            self._on_drop(stamp)

    def _drop_queue(self, laser: Laser) -> None:
        while laser.queue:
            self._drop(laser.queue.popleft()[0].stamp)

    def _laser(self, frame: str) -> Laser:
        laser = self._lasers.pop(frame, None)  # Putting it back last keeps the stalest first.
        if laser is None:
            laser = Laser(frame, self._settings, self._transforms, self._notify)
            if len(self._lasers) >= MAX_LASERS:
                self._notify('lasers', f'scans come in over {MAX_LASERS} frames, the limit')
                self._drop_queue(self._lasers.pop(next(iter(self._lasers))))
        self._lasers[frame] = laser
        return laser

    def _reading(
        self, laser: Laser, scan: Scan, header: Any, mount: Mount, sample: Sample
    ) -> Reading:
        if mount != scan.mount:
            scan = dataclasses.replace(scan, mount=mount)
        # Judged by the scans that were used, so that one wild stamp costs no motion.
        restart, self._restart = self._restart or scan.stamp < laser.used - CLOCK_JUMP, False
        if restart:
            for other in self._lasers.values():
                other.used = -np.inf
        laser.used = scan.stamp
        odometry = self._odometry.advance(sample, restart=restart)
        if self._initial:
            self._initial.settle(self._odometry, sample)
        if lag := reasons.stale_scan(sample, self._odometry):
            self._notify('stale scan', lag)
        return Reading(scan, odometry, restart, header, sample)

    def _follow_jump(self, stamp: float, stream: str | None) -> None:
        """Drop what is stamped by the old clock; some streams may be on the new one already."""
        if stream:
            self._notify(
                'clock jump', f'{stream} stamps fell back to {stamp:.2f} s: starting anew'
            )
        for laser in self._lasers.values():
            if laser.is_ahead_of(stamp):
                self._drop_queue(laser)
                laser.newest = -np.inf
        if self._odometry.topic.history.is_ahead_of(stamp):
            self._odometry.topic.history.clear()
        if self._initial:
            self._initial.forget_time()
        self._scans_to_doubt_tf = _SCANS_TO_DOUBT_TF

    def _clear_stale_tf(self, stamp: float) -> None:
        if self._scans_to_doubt_tf and self._transforms:
            self._scans_to_doubt_tf -= 1
            latest = self._odometry.tf.newest()
            if latest and latest.stamp > stamp + CLOCK_JUMP:
                self._transforms.clear()

    def _reason(self, laser: Laser) -> str:
        stamp = laser.queue[0][0].stamp
        return laser.missing_mount(stamp) or reasons.no_odometry(
            stamp, laser.newest, self._odometry, self._settings, self._transforms
        )
