"""Turn a scan into points with normals, in metres and in the base frame."""

import math
from typing import NamedTuple

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.constants import POINT_SIZE
from lipdf_localization.mcl.operations import operations
from lipdf_localization.mcl.scan import Scan
from lipdf_localization.mcl.settings import LocalizerSettings

LONGEST_RANGE = 1000.0  # Metres.

# The base's x, y and yaw at a phase of the sweep, from its middle: three terms in the phase, and
# three in its square.
Skew = tuple[float, float, float, float, float, float]
NO_SKEW: Skew = (0.0,) * 6
NO_POINTS = np.empty((0, POINT_SIZE), dtype=np.float32)


class Rays(NamedTuple):
    """How a scan's rays lie, always anticlockwise, so that their order in the message is moot.

    Attributes
    ----------
    order : slice
        Puts the scan's ranges in that order.
    table : (B, 4) float32 array
        Each ray's unit direction, the length of its shadow on the floor, and its phase.
    start, sweep : float
        The seconds from the stamp to phase -0.5, and from there to 0.5, as the message has them.
    is_timed : bool
        Whether each ray came with a time of its own.
    """

    order: slice
    table: Array
    start: float
    sweep: float
    is_timed: bool

    @classmethod
    def of(cls, scan: Scan) -> 'Rays':
        """Lay out a scan's rays."""
        count, (_, _, forward_x, forward_y, left_x, left_y) = len(scan.ranges), scan.mount
        index = np.arange(count)
        angles = scan.angles
        if angles is None:
            angles = scan.angle_min + scan.angle_increment * index
        cos, sin = np.cos(angles), np.sin(angles)
        table = np.empty((count, 4), dtype=np.float32)
        east, north = cos * forward_x + sin * left_x, cos * forward_y + sin * left_y
        table[:, 2] = shadow = np.maximum(np.hypot(east, north), 1e-6)
        table[:, 0], table[:, 1] = east / shadow, north / shadow
        start, sweep = 0.0, scan.time_increment * (count - 1)
        if scan.times is not None and count:
            start = float(scan.times.min())
            sweep = float(scan.times.max()) - start
            table[:, 3] = (scan.times - start) / sweep - 0.5 if sweep else 0.0
        else:
            table[:, 3] = (index - (count - 1) / 2) / max(count - 1, 1)
        is_upright = forward_x * left_y > forward_y * left_x
        order = slice(None, None, 1 if is_upright == (scan.angle_increment >= 0) else -1)
        return cls(order, np.ascontiguousarray(table[order]), start, sweep, scan.times is not None)

    def straighten(self, scan: Scan, skew: Skew) -> Array:
        """Return `Scan.end_points` as seen from the base at the middle of the sweep."""
        phases = self.table[self.order][scan.returns(), 3:]
        x, y, yaw = (phases * skew[:3] + phases * phases * skew[3:]).T
        ends = (scan.end_points() @ (1, 1j)) * np.exp(1j * yaw)
        return np.column_stack([ends.real + x, ends.imag + y])


class PointTracer:
    """Makes the points of one laser's scans, each valid until the next call."""

    def __init__(self, settings: LocalizerSettings) -> None:
        self._layout: tuple[object, ...] | None = None
        self._rays: Rays
        self._points = NO_POINTS
        self.configure(settings)

    def configure(self, settings: LocalizerSettings) -> None:
        """Follow changed parameters."""
        self._trace = operations(settings.backend).trace_points
        self._nearest = max(settings.laser_min_range, 0.0)
        limit = settings.laser_max_range
        self._farthest = min(limit if limit > 0 else math.inf, LONGEST_RANGE)
        self._is_off = settings.max_beams < 2

    def rays(self, scan: Scan) -> Rays:
        """Return the layout of a scan's rays, which is mostly that of the last."""
        count = len(scan.ranges)
        layout = count, scan.angle_min, scan.angle_increment, scan.time_increment, scan.mount
        is_even = scan.angles is None and scan.times is None
        if layout != self._layout or not is_even:
            self._layout, self._rays = layout if is_even else None, Rays.of(scan)
            if len(self._points) < count:
                self._points = np.empty((count, POINT_SIZE), dtype=np.float32)
        return self._rays

    def __call__(self, scan: Scan, rays: Rays, skew: Skew = NO_SKEW) -> Array:
        """Return the (N, `POINT_SIZE`) points of the readings that are returns."""
        if self._is_off:
            return self._points[:0]
        limits = (
            min(scan.range_min, LONGEST_RANGE)
            if scan.range_min > self._nearest
            else self._nearest,
            scan.range_max if 0 < scan.range_max < self._farthest else self._farthest,
        )
        ranges, laser = scan.ranges[rays.order], scan.mount[:2]
        return self._points[: self._trace(ranges, rays.table, limits, laser, skew, self._points)]
