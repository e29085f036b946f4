"""From scans, clouds and odometry to `Localizer.update`, for the node and for replay alike.

::

    feed = Feed(settings, transforms)
    feed.add_odometry(odometry_message)
    feed.add_scan(scan_message)  # Or add_cloud.
    for reading in feed.take():
        estimate = feed.update(localizer, reading)

The feed keeps no clock: it judges waiting by the scans' stamps, so a replay waits as the robot
did. No message makes it raise. It is not thread-safe.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.errors import InputError
from lipdf_localization.mcl.estimate import Estimate
from lipdf_localization.mcl.feed import reasons
from lipdf_localization.mcl.feed.cloud_sensor import CloudSensor
from lipdf_localization.mcl.feed.frames import TransformTree
from lipdf_localization.mcl.feed.initial_pose import InitialPose
from lipdf_localization.mcl.feed.laser import Laser
from lipdf_localization.mcl.feed.messages import frame_name, read_scan, read_stamp
from lipdf_localization.mcl.feed.nearby import NearbyOdometry
from lipdf_localization.mcl.feed.odometry import Odometry, Sample
from lipdf_localization.mcl.feed.outbox import Outbox, Reading
from lipdf_localization.mcl.feed.points import Points, read_points
from lipdf_localization.mcl.geometry.transform import CLOCK_JUMP, Transform
from lipdf_localization.mcl.localizer import Localizer
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.robot_settings import RobotSettings
from lipdf_localization.mcl.scan import Mount, Scan

MAX_LASERS = 16
_SCANS_TO_DOUBT_TF = 20  # After a clock jump, transforms of the old clock may still be arriving.


class Feed:
    """Pairs scans with odometry and mounts.

    Parameters
    ----------
    transforms : TransformTree or None
        None where there is no TF: mounts then come from the ``laser_*`` parameters.
    on_drop : callable, optional
        Called with the stamp of each scan that gives no reading.
    lookahead : float, optional
        For recorded data: each scan waits for the odometry of this many seconds past its stamp.
        By default it waits for `Localizer.lookahead`, and only if that odometry is about to come.

    Attributes
    ----------
    refused_scans : int
        How many scans and clouds were malformed or past a limit. Their readings have no rays.
    """

    def __init__(
        self,
        settings: RobotSettings,
        transforms: TransformTree | None = None,
        *,
        on_drop: Callable[[float], None] | None = None,
        lookahead: float | None = None,
    ) -> None:
        self.refused_scans = 0
        self._settings, self._transforms = settings, transforms
        self._outbox = Outbox(lookahead, on_drop)
        self._notices: dict[str, str] = {}
        self._odometry = Odometry(settings, transforms, self._notify)
        self._lasers: dict[tuple[type[Laser], str], Laser] = {}
        self._initial: InitialPose | None = None
        self._restart = False
        self._scans_to_doubt_tf = 0
        self._motion = Pose()  # The localizer's, at the last update.

    def configure(self, settings: RobotSettings) -> None:
        """Follow changed parameters."""
        self._restart |= settings.laser_only != self._settings.laser_only
        self._settings = settings
        self._odometry.configure(settings)
        for laser in self._lasers.values():
            laser.configure(settings)

    def add_odometry(self, message: Any) -> None:
        """Take a ``nav_msgs/Odometry``."""
        if self._settings.laser_only:
            return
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
        if laser := self._admit(Laser, 'scan', message.header, empty=not len(message.ranges)):
            self._queue(laser, 'scan', message, lambda: read_scan(message, laser.last_mount))

    def add_cloud(self, message: Any) -> None:
        """Take a ``sensor_msgs/PointCloud2``, which `take` gives back as a scan.

        Its buffer is read in place, and must not change while the cloud is `pending`.
        """
        if laser := self._admit(CloudSensor, 'cloud', message.header, empty=not len(message.data)):
            self._queue(laser, 'cloud', message, lambda: read_points(message))

    def take(self, *, flush: bool = False) -> Iterator[Reading]:
        """Yield the scans that are ready, oldest first; with ``flush``, wait for nothing more.

        Call it after every scan and, while `pending`, after odometry or transforms arrive.
        """
        yield from self._outbox.take(flush=flush)
        lasers = [laser for laser in self._lasers.values() if laser.queue]
        while lasers:
            laser = min(lasers, key=lambda laser: laser.queue[0][0].stamp)
            overdue, stamp = flush or laser.is_overdue, laser.queue[0][0].stamp
            mount = laser.mount(stamp, overdue=overdue)
            wheels = not self._settings.laser_only
            sample = self._odometry.find(stamp, overdue=overdue) if mount and wheels else None
            if mount and (sample or not wheels):
                self._outbox.add(self._reading(laser, mount, sample), laser)
                yield from self._outbox.take(flush=flush)
            elif overdue or (wheels and self._odometry.began_between(stamp, laser.newest)):
                self._notify('dropped scan', f'dropped a scan: {self._reason(laser)}')
                self._outbox.drop(laser.queue.popleft()[0].stamp)
            else:
                lasers.remove(laser)  # It waits, and holds up no other laser.
            lasers = [laser for laser in lasers if laser.queue]

    def update(self, localizer: Localizer, reading: Reading) -> Estimate:
        """Give a reading to the localizer, after any initial pose that was waiting for one."""
        if reading.restart:
            localizer.forget_odometry()
        initial, self._initial = self._initial, None
        if initial:
            if reading.sample:
                initial.settle(self._odometry, reading.sample)
            localizer.set_pose(initial.pose, initial.covariance, initial.odometry)
        estimate = localizer.update(reading.scan, reading.odometry)
        self._motion = localizer.motion
        if not self._outbox.recorded:
            self._outbox.lookahead = localizer.lookahead
        return estimate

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
        """Return the transform that, composed with TF's odometry, puts the base at ``pose``.

        With ``laser_only``, `Localizer.motion` after the last `update` stands for that odometry.
        """
        sample = reading.sample
        base = (
            self._odometry.in_odom_frame(sample) if sample else Transform.from_pose(self._motion)
        )
        return Transform.from_pose(pose, reading.scan.stamp).compose(base.inverse())

    def clock_jumped(self) -> None:
        """Drop all that is buffered. Stamps that fall by over 2 s do this unasked."""
        self._follow_jump(-np.inf, None)
        self._restart = True
        if self._transforms:
            self._transforms.clear()

    @property
    def dropped_scans(self) -> int:
        """How many scans and clouds gave no reading."""
        return self._outbox.dropped

    @property
    def pending(self) -> bool:
        """Whether a scan is waiting."""
        return bool(self._outbox) or any(laser.queue for laser in self._lasers.values())

    @property
    def odometry_source(self) -> str | None:
        """``'topic'``, ``'tf'`` or ``'laser'``; None until odometry has given a reading."""
        if self._settings.laser_only:
            return 'laser'
        source = self._odometry.source
        if source is None:
            return None
        return 'tf' if source is self._odometry.tf else 'topic'

    def waiting_for(self) -> str | None:
        """Return why a scan is waiting, with the likely fix; None if none lacks anything."""
        return next((self._reason(laser) for laser in self._lasers.values() if laser.queue), None)

    def take_notices(self) -> dict[str, str]:
        """Return what was dropped or assumed since the last call: the last text of each kind."""
        notices, self._notices = self._notices, {}
        return notices

    def _notify(self, kind: str, text: str) -> None:
        self._notices[kind] = text

    def _drop_queue(self, laser: Laser) -> None:
        while laser.queue:
            self._outbox.drop(laser.queue.popleft()[0].stamp)

    def _admit(self, kind: type[Laser], noun: str, header: Any, *, empty: bool) -> Laser | None:
        """Return the laser of a message, with all buffers on the message's clock."""
        stamp, frame = read_stamp(header), frame_name(header.frame_id)
        refusal = None
        if empty and not (stamp and frame):
            refusal = f'ignored an empty {noun} message'
        elif kind is CloudSensor and frame == frame_name(self._settings.global_frame_id):
            refusal = (
                f'ignored a cloud in the frame {frame}, which presumes the pose that is sought: '
                "publish it in the sensor's frame"
            )
        if refusal:
            self._notify(f'bad {noun}', refusal)
            self._outbox.drop(stamp)
            return None
        laser = self._laser(kind, frame)
        if laser.is_ahead_of(stamp):
            self._follow_jump(stamp, noun)
        self._clear_stale_tf(stamp)
        return laser

    def _queue(
        self, laser: Laser, noun: str, message: Any, read: Callable[[], Scan | Points]
    ) -> None:
        try:
            scan = read()
        except InputError as error:
            frame = frame_name(message.header.frame_id)
            self.refused_scans += 1
            self._notify(
                f'bad {noun}', f'following odometry alone for a {noun} of {frame}: {error}'
            )
            scan = Scan(read_stamp(message.header), np.empty(0), 0.0, 0.0, frame=frame)
        if laser.is_full:
            self._outbox.drop(laser.queue.popleft()[0].stamp)
        laser.add(scan, message.header)
        if self._initial:
            self._initial.note(self._odometry)

    def _laser(self, kind: type[Laser], frame: str) -> Laser:
        laser = self._lasers.pop((kind, frame), None)  # Put back last, to keep the stalest first.
        if laser is None:
            laser = kind(frame, self._settings, self._transforms, self._notify)
            if len(self._lasers) >= MAX_LASERS:
                self._notify('lasers', f'scans come in over {MAX_LASERS} frames, the limit')
                self._drop_queue(self._lasers.pop(next(iter(self._lasers))))
        self._lasers[kind, frame] = laser
        return laser

    def _reading(self, laser: Laser, mount: Mount, sample: Sample | None) -> Reading:
        entry, header = laser.queue.popleft()
        base = None
        if sample and laser.needs_odometry(entry.stamp):
            base = self._odometry.in_odom_frame(sample)
        scan = laser.finish(entry, mount, base)
        # Judged by the scans that were used, so that one wild stamp costs no motion.
        restart, self._restart = self._restart or scan.stamp < laser.used - CLOCK_JUMP, False
        if restart:
            for other in self._lasers.values():
                other.used = -np.inf
        laser.used = scan.stamp
        if sample is None:
            return Reading(scan, None, restart, header, None)
        # The scan is the feed's own until it leaves, and a copy would cost as much as reading it.
        object.__setattr__(scan, 'odometry_near', NearbyOdometry(sample))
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
        if not self._outbox.recorded:
            self._restart |= self._outbox.drop_after(stamp + CLOCK_JUMP)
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
