"""Rigid transforms in three dimensions, and their history in time.

Plain floats, not arrays: these are handled one at a time, for every message.
"""

import bisect
import math
from typing import NamedTuple

from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.scan import Mount

CLOCK_JUMP = 2.0  # A stamp that falls by more seconds is a new clock, not a late message.
HISTORY_SECONDS = 30.0
MAX_SAMPLES = 10_000
_RECENT = 10  # Samples.


class Transform(NamedTuple):
    """A child frame's position and unit quaternion in its parent; stamp 0 means static."""

    x: float = 0.0
    y: float = 0.0
    z: float = 0.0
    qx: float = 0.0
    qy: float = 0.0
    qz: float = 0.0
    qw: float = 1.0
    stamp: float = 0.0

    @classmethod
    def from_pose(cls, pose: Pose, stamp: float = 0.0) -> 'Transform':
        """Lift a planar pose."""
        half = pose.yaw / 2
        return cls(pose.x, pose.y, 0.0, 0.0, 0.0, math.sin(half), math.cos(half), stamp)

    def compose(self, other: 'Transform') -> 'Transform':
        """Return where ``other``, given in the child frame, lies in the parent frame."""
        x, y, z, i, j, k, w, stamp = self
        a, b, c, p, q, r, s, other_stamp = other
        u, v, t = 2 * (j * c - k * b), 2 * (k * a - i * c), 2 * (i * b - j * a)
        return Transform(
            x + a + w * u + j * t - k * v,
            y + b + w * v + k * u - i * t,
            z + c + w * t + i * v - j * u,
            w * p + i * s + j * r - k * q,
            w * q + j * s + k * p - i * r,
            w * r + k * s + i * q - j * p,
            w * s - i * p - j * q - k * r,
            stamp or other_stamp,
        )

    def inverse(self) -> 'Transform':
        """Return the parent frame as seen from the child."""
        x, y, z, i, j, k, w, stamp = self
        return Transform(0.0, 0.0, 0.0, -i, -j, -k, w, stamp).compose(Transform(-x, -y, -z))

    def planar(self) -> Pose:
        """Return the position and heading on the floor."""
        x, y, _, i, j, k, w, _ = self
        return Pose(x, y, math.atan2(2 * (i * j + k * w), 1 - 2 * (j * j + k * k)))

    def mount(self) -> Mount:
        """Return this transform from base to laser as a mount, or raise `InputError`."""
        return Mount.from_quaternion(self.x, self.y, self[3:7])


def interpolate(before: Transform, after: Transform, stamp: float) -> Transform:
    """Return the transform between two samples, or the nearer one if a reset parts them."""
    x, y, z, i, j, k, w, start = before
    a, b, c, p, q, r, s, end = after
    period = end - start
    share = (stamp - start) / period
    alignment = i * p + j * q + k * r + w * s
    half_turn = math.acos(min(1.0, abs(alignment)))
    east, north, up = a - x, b - y, c - z
    # Stamps come in bunches, so a step must be long as well as fast to be impossible.
    if math.hypot(east, north, up) > 0.3 + 5 * period or half_turn > 0.15 + 3 * period:
        return (before if share < 0.5 else after)._replace(stamp=stamp)
    early, late = 1 - share, share
    if half_turn > 1e-6:
        sin = math.sin(half_turn)
        early, late = math.sin(early * half_turn) / sin, math.sin(late * half_turn) / sin
    late = math.copysign(late, alignment)
    return Transform(
        x + share * east,
        y + share * north,
        z + share * up,
        early * i + late * p,
        early * j + late * q,
        early * k + late * r,
        early * w + late * s,
        stamp,
    )


class History:
    """The recent samples of one moving transform, in order of stamp."""

    def __init__(self) -> None:
        self._stamps: list[float] = []
        self.samples: list[Transform] = []

    def is_ahead_of(self, stamp: float) -> bool:
        """Return whether a sample with this stamp would mean that the clock jumped back."""
        return bool(self._stamps) and self._stamps[-1] > stamp + CLOCK_JUMP

    def add(self, sample: Transform) -> None:
        """Insert a sample. It replaces one of the same stamp, and all those of an old clock."""
        stamps, stamp = self._stamps, sample.stamp
        if self.is_ahead_of(stamp):
            self.clear()
        index = bisect.bisect_left(stamps, stamp)
        if index < len(stamps) and stamps[index] == stamp:
            self.samples[index] = sample
            return
        stamps.insert(index, stamp)
        self.samples.insert(index, sample)
        # One sample from before the period stays, to interpolate from.
        while len(stamps) > 2 and (
            stamps[1] < stamp - HISTORY_SECONDS or len(stamps) > MAX_SAMPLES
        ):
            del stamps[0], self.samples[0]

    def at(self, stamp: float) -> Transform | None:
        """Return the transform at a time, or None outside the samples."""
        index = bisect.bisect_left(self._stamps, stamp)
        if index == len(self._stamps):
            return None
        after = self.samples[index]
        if after.stamp == stamp:
            return after
        return interpolate(self.samples[index - 1], after, stamp) if index else None

    def gap_at(self, stamp: float) -> float:
        """Return the time between the samples on either side of a stamp; infinite outside."""
        stamps = self._stamps
        before, after = bisect.bisect_right(stamps, stamp) - 1, bisect.bisect_left(stamps, stamp)
        return stamps[after] - stamps[before] if before >= 0 and after < len(stamps) else math.inf

    def period(self) -> float:
        """Return the recent mean time between samples; infinite while there are too few."""
        recent = self._stamps[-_RECENT:]
        return (recent[-1] - recent[0]) / (len(recent) - 1) if len(recent) > 1 else math.inf

    def excerpt(self, start: float, end: float) -> 'History':
        """Return a copy of the samples that serve the times between two stamps."""
        first = max(bisect.bisect_left(self._stamps, start) - 1, 0)
        kept, copy = slice(first, bisect.bisect_left(self._stamps, end, first) + 1), History()
        copy._stamps, copy.samples = self._stamps[kept], self.samples[kept]
        return copy

    def clear(self) -> None:
        """Forget every sample."""
        self._stamps.clear()
        self.samples.clear()
