"""One laser: the scans that it has waiting, and its place on the robot."""

import dataclasses
import math
from collections import deque
from collections.abc import Callable
from typing import Any

from lipdf_localization.errors import InputError
from lipdf_localization.mcl.feed import reasons
from lipdf_localization.mcl.feed.frames import Link, TransformTree
from lipdf_localization.mcl.feed.messages import frame_name
from lipdf_localization.mcl.feed.points import Points
from lipdf_localization.mcl.geometry.transform import CLOCK_JUMP, Transform
from lipdf_localization.mcl.robot_settings import RobotSettings
from lipdf_localization.mcl.scan import Mount, Scan

MAX_WAITING_SCANS = 200


class Laser:
    """The scans of one frame. ``newest`` and ``used`` are the last stamps added and given out."""

    def __init__(
        self,
        frame: str,
        settings: RobotSettings,
        transforms: TransformTree | None,
        notify: Callable[[str, str], None],
    ) -> None:
        self.queue: deque[tuple[Scan | Points, Any]] = deque()  # Each with its message's header.
        self.newest = self.used = -math.inf
        self.period = 0.0  # Seconds between the last two stamps.
        self.last_mount = Mount()
        self._frame, self._transforms, self._notify = frame, transforms, notify
        self._transform: Transform | None = None  # That of `last_mount`.
        self._uses_parameters = False
        self.configure(settings)

    def configure(self, settings: RobotSettings) -> None:
        """Follow changed parameters."""
        self._patience = settings.transform_tolerance
        self._base = frame_name(settings.base_frame_id)
        self._link = Link(self._transforms, self._base, self._frame)
        angles = settings.laser_roll, settings.laser_pitch, settings.laser_yaw
        self._configured = Mount.from_angles(settings.laser_x, settings.laser_y, *angles)

    def add(self, scan: Scan | Points, header: Any) -> None:
        """Queue a scan."""
        self.queue.append((scan, header))
        self.period = scan.stamp - self.newest if self.newest > -math.inf else 0.0
        self.newest = scan.stamp

    def is_ahead_of(self, stamp: float) -> bool:
        """Return whether a scan with this stamp would mean that the clock jumped back."""
        return self.newest > stamp + CLOCK_JUMP

    @property
    def is_full(self) -> bool:
        """Whether the queue is at its limit."""
        return len(self.queue) >= MAX_WAITING_SCANS

    @property
    def is_overdue(self) -> bool:
        """Whether the oldest scan has waited long enough; one pause between scans is not."""
        waited = self.newest - self.queue[0][0].stamp
        return self.is_full or (len(self.queue) > 2 and waited > self._patience)

    def mount(self, stamp: float, *, overdue: bool) -> Mount | None:
        """Return the mount from TF, or from the parameters where TF has nothing to say."""
        transform = self._link.at(stamp)
        if transform is None:
            if not self._uses_parameters and (self._transforms is None or overdue):
                self._consider_parameters()
            if not self._uses_parameters:
                return None
            self._transform, self.last_mount = None, self._configured
        elif transform is not self._transform:
            try:
                self._transform, self.last_mount = transform, transform.mount()
            except InputError:
                return None
        return self.last_mount

    def needs_odometry(self, stamp: float) -> bool:
        """Return whether `finish` must be told where the base is in the odometry frame."""
        return False

    def finish(self, entry: Scan | Points, mount: Mount, base: Transform | None) -> Scan:
        """Return a queued scan with its mount."""
        assert isinstance(entry, Scan)
        return entry if mount == entry.mount else dataclasses.replace(entry, mount=mount)

    def missing_mount(self, stamp: float) -> str | None:
        """Return why there is no mount, or None if there is one."""
        if self.mount(stamp, overdue=False):
            return None
        if transform := self._link.at(stamp):
            return (
                f'TF puts the laser frame {self._frame} at ({transform.x:g}, {transform.y:g}) m '
                f'from {self._base}, which is not on the robot: check base_frame_id'
            )
        return reasons.no_mount(self._frame, self._base, self._transforms)

    def _consider_parameters(self) -> None:
        # A robot that has TF but lacks this link is misconfigured, and a guess would hide it.
        frames = self._transforms.frames() if self._transforms else ()
        in_tf = self._base in frames or self._frame in frames
        if self._configured != Mount() or not in_tf:
            self._uses_parameters = True
            self._notify(
                'mount',
                f'no transform from {self._base} to the laser frame {self._frame!r}: its place '
                'is taken from laser_x, laser_y, laser_roll, laser_pitch and laser_yaw',
            )
