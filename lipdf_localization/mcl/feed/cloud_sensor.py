"""A source of point clouds, which the feed treats as one more laser."""

import dataclasses
import math
from typing import Any

from lipdf_localization.mcl.feed.flattening import Flattener
from lipdf_localization.mcl.feed.frames import Link
from lipdf_localization.mcl.feed.laser import Laser
from lipdf_localization.mcl.feed.messages import frame_name
from lipdf_localization.mcl.feed.points import Points
from lipdf_localization.mcl.geometry.transform import Transform
from lipdf_localization.mcl.robot_settings import RobotSettings
from lipdf_localization.mcl.scan import Mount, Scan

MAX_WAITING_BYTES = 100_000_000
_FOOTPRINT = 'base_footprint'  # On the floor by definition (REP 120).
_OPTICAL = Transform(qx=-0.5, qy=0.5, qz=-0.5, qw=0.5)  # z forward and y down (REP 103).


class CloudSensor(Laser):
    """The clouds of one frame. Each waits whole only until its place on the robot is known."""

    def configure(self, settings: RobotSettings) -> None:
        """Follow changed parameters."""
        super().configure(settings)
        self._flatten = Flattener(self._frame, settings, self._notify)
        self._odom, self._laser_only = frame_name(settings.odom_frame_id), settings.laser_only
        self._base_height = settings.base_height
        self._from_parameters = _configured_place(self._frame, settings)
        prefix, slash, _ = self._base.rpartition('/')
        self._footprint = Link(self._transforms, prefix + slash + _FOOTPRINT, self._base)

    def add(self, scan: Scan | Points, header: Any) -> None:
        """Queue a cloud, or the scan that stands in for one."""
        if not self._fixed_place(scan.stamp) and (mount := self.mount(scan.stamp, overdue=False)):
            moves = self._transform and self._transform.stamp
            scan = scan if moves else self.finish(scan, mount, None)
        super().add(scan, header)

    @property
    def is_full(self) -> bool:
        """Whether the queue is at its limit."""
        held = sum(len(entry.data) for entry, _ in self.queue if isinstance(entry, Points))
        return super().is_full or (len(self.queue) > 2 and held > MAX_WAITING_BYTES)

    def needs_odometry(self, stamp: float) -> bool:
        """Return whether `finish` must be told where the base is in the odometry frame."""
        return self._fixed_place(stamp) is not None

    def mount(self, stamp: float, *, overdue: bool) -> Mount | None:
        """Return the mount, or None while the cloud cannot be laid in the base frame."""
        if self._fixed_place(stamp):
            return None if self._laser_only else Mount()
        return super().mount(stamp, overdue=overdue)

    def missing_mount(self, stamp: float) -> str | None:
        """Return why there is no mount, or None if there is one."""
        if self._laser_only and self._fixed_place(stamp):
            return (
                f'the clouds are in the frame {self._frame}, which only odometry can tie to the '
                "robot: publish them in the sensor's frame, or turn laser_only off"
            )
        return super().missing_mount(stamp)

    def finish(self, entry: Scan | Points, mount: Mount, base: Transform | None) -> Scan:
        """Return the scan of a queued cloud; ``base`` is the base in the odometry frame."""
        if isinstance(entry, Scan):
            return entry
        height = self._height_above_floor(entry.stamp)
        if base and (fixed := self._fixed_place(entry.stamp)):
            # Such a cloud has been de-skewed already, and does not say where its sensor is.
            scan = self._flatten(entry, base.inverse().compose(fixed), Transform(), height)
            return dataclasses.replace(scan, times=None)
        place = self._transform or self._from_parameters
        return self._flatten(entry, place, place, height)

    def _fixed_place(self, stamp: float) -> Transform | None:
        """Return the clouds' frame in the odometry frame, if it stays there as the robot moves."""
        if self._frame == self._odom:
            return Transform()
        to_base = self._link.at(stamp)
        if not (to_base and to_base.stamp and self._transforms):
            return None
        place = self._transforms.lookup(self._odom, self._frame)
        return None if place is None or place.stamp else place

    def _height_above_floor(self, stamp: float) -> float | None:
        """Return the base's height from the parameter or from TF, or None if neither says."""
        if self._base_height >= 0:
            return self._base_height
        if self._transform is None and self._frame != self._odom:
            return None  # The parameters place the sensor at the base's height, wherever that is.
        base = self._footprint.at(stamp)
        return base.z if base else None


def _configured_place(frame: str, settings: RobotSettings) -> Transform:
    """Return the ``laser_*`` parameters as a transform.

    For an optical frame they describe the camera's body, unless their roll turns it already.
    """
    roll, pitch = settings.laser_roll / 2, settings.laser_pitch / 2
    yaw = settings.laser_yaw / 2
    place = Transform(settings.laser_x, settings.laser_y, qz=math.sin(yaw), qw=math.cos(yaw))
    place = place.compose(Transform(qy=math.sin(pitch), qw=math.cos(pitch)))
    place = place.compose(Transform(qx=math.sin(roll), qw=math.cos(roll)))
    upright = abs(math.tan(settings.laser_roll)) < 1
    return place.compose(_OPTICAL) if 'optical' in frame and upright else place
