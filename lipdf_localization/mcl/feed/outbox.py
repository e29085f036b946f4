"""Readings on their way out, which may wait for the odometry of the rest of their sweep."""

from collections import deque
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from lipdf_localization.mcl.feed.laser import MAX_WAITING_SCANS, Laser
from lipdf_localization.mcl.feed.nearby import NearbyOdometry
from lipdf_localization.mcl.feed.odometry import Sample
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.scan import Scan

_BETWEEN_SCANS = 0.75  # Odometry with under this share of their period comes between scans.
_RECORDED_LAG = 0.2  # Seconds by which a recording's odometry may trail its scans.


class Reading(NamedTuple):
    """A scan that is ready for the localizer.

    Attributes
    ----------
    odometry : Pose or None
        The base at the scan's stamp, on a path that stays whole when the source changes. None
        with ``laser_only``.
    restart : bool
        Whether the clock has jumped since the previous reading.
    header : std_msgs/Header
        The scan message's own, with the exact stamp.
    """

    scan: Scan
    odometry: Pose | None
    restart: bool
    header: Any
    sample: Sample | None


class Outbox:
    """Keeps readings, and the stamps of dropped scans, in their order. It loses none to waiting.

    Attributes
    ----------
    lookahead : float
        The seconds past its stamp for which a reading should have odometry.
    recorded : bool
        Whether nobody waits for the result, so that even slow odometry is worth waiting for.
    """

    def __init__(self, lookahead: float | None, on_drop: Callable[[float], None] | None) -> None:
        self.lookahead, self.recorded = lookahead or 0.0, lookahead is not None
        self.dropped = 0
        self._on_drop = on_drop
        self._held: deque[tuple[Reading, Laser] | float] = deque()

    def __len__(self) -> int:
        return len(self._held)

    def add(self, reading: Reading, laser: Laser) -> None:
        """Queue a laser's reading."""
        self._held.append((reading, laser))

    def drop(self, stamp: float) -> None:
        """Report a scan that gives no reading, once those before it have left."""
        if 0 < len(self._held) < 2 * MAX_WAITING_SCANS:
            self._held.append(stamp)
        else:
            self._report(stamp)

    def drop_after(self, stamp: float) -> bool:
        """Drop all if any is stamped later, and return whether that lost a restart."""
        readings = [entry[0] for entry in self._held if isinstance(entry, tuple)]
        if not any(reading.scan.stamp > stamp for reading in readings):
            return False
        while self._held:
            entry = self._held.popleft()
            self._report(entry[0].scan.stamp if isinstance(entry, tuple) else entry)
        return any(reading.restart for reading in readings)

    def take(self, *, flush: bool) -> Iterator[Reading]:
        """Yield the readings that need not wait, or with ``flush`` all."""
        held = self._held
        while held:
            entry = held[0]
            if not isinstance(entry, tuple):
                held.popleft()
                self._report(entry)
            elif self._more_is_due(*entry) and not flush and len(held) < MAX_WAITING_SCANS:
                return
            else:
                held.popleft()
                yield entry[0]

    def _report(self, stamp: float) -> None:
        self.dropped += 1
        if self._on_drop:
            self._on_drop(stamp)

    def _more_is_due(self, reading: Reading, laser: Laser) -> bool:
        """Give a reading the odometry that has come, and return whether it should wait for more.

        None is due if a scan from after that time came first, or if it only comes with scans.
        """
        sample, nearby = reading.sample, reading.scan.odometry_near
        if not (self.lookahead and sample and isinstance(nearby, NearbyOdometry)):
            return False
        newest, end = sample.source.newest(), sample.stamp + self.lookahead
        if newest is None or newest.stamp < sample.stamp:
            return False
        nearby.renew(sample)
        if newest.stamp >= end or laser.newest < sample.stamp:
            return False
        if self.recorded:
            return laser.newest < end + _RECORDED_LAG
        return laser.newest < end and sample.source.period() < _BETWEEN_SCANS * laser.period
