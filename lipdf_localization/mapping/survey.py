"""Choose the scans that count as evidence, and redraw the map by them."""

import copy
import dataclasses
import math
from collections import deque
from collections.abc import Callable

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mapping.changes import Refresh
from lipdf_localization.mapping.depth import WallDepth
from lipdf_localization.mapping.evidence import Evidence, View
from lipdf_localization.mapping.redraw import margin_of, redraw
from lipdf_localization.mcl.estimate import Estimate, State
from lipdf_localization.mcl.occupancy import OccupancyMap
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.scan import Scan

_FINEST_CELL = 0.03  # Metres; the cells of a finer map share their evidence.
_POSITION_SIGMA, _HEADING_SIGMA = 0.2, 0.03  # Of a pose that is good enough (m, rad).
_TRAVEL, _TURN, _PAUSE = 0.15, 0.25, 5.0  # Any of these makes a new view (m, rad, s).
_HELD_VIEWS = 40  # Some 6 m, within which a wrong pose is found out.
_LEAP, _TOP_SPEED = 0.5, 3.0  # A longer step is a new initial pose, not travel (m, m/s).
_MAX_SENSORS = 16
_MAX_BEAMS = 1100
_REACH = 20.0  # Metres.


class Survey:
    """Gathers what a drive shows of a map's building. Not thread-safe.

    Parameters
    ----------
    protected : OccupancyMap, optional
        A mask in the map's frame, of any size and resolution. Nothing changes under its occupied
        cells.

    Attributes
    ----------
    views : int
        How many scans have been taken as evidence.
    """

    def __init__(self, occupancy: OccupancyMap, protected: OccupancyMap | None = None) -> None:
        self.views = 0
        self._occupancy, self._protected = occupancy, protected
        self._merged = max(1, int(_FINEST_CELL / occupancy.resolution + 1e-6))
        shape = -(-occupancy.height // self._merged), -(-occupancy.width // self._merged)
        cell = self._merged * occupancy.resolution
        self._evidence, self._depth = Evidence(shape, cell), WallDepth(occupancy, cell)
        self._held: deque[View] = deque()
        self._last_views: dict[str, tuple[float, Pose]] = {}
        self._is_confirmed = False
        self._pose: Pose | None = None
        self._stamp, self._seconds = math.nan, 0.0

    def add(
        self,
        estimate: Estimate,
        scan: Scan,
        end_points: Callable[[Scan], Array] = Scan.end_points,
    ) -> None:
        """Take a scan and what the localizer made of it. Call it for every scan.

        ``end_points`` should be `Localizer.end_points`, which undoes the motion during a sweep.
        """
        self._follow(estimate)
        pose = estimate.pose
        if not (pose and self._is_confirmed and self._is_new(scan.frame, pose)):
            return
        (var_x, cov_xy, _), (_, var_y, _), (_, _, var_yaw) = estimate.covariance.tolist()
        variance = (var_x + var_y) / 2 + math.hypot((var_x - var_y) / 2, cov_xy)
        is_good = 0 <= variance <= _POSITION_SIGMA**2 and 0 <= var_yaw <= _HEADING_SIGMA**2
        if is_good and len(ends := end_points(scan)):
            self._hold(pose, scan, ends, math.sqrt(variance), math.sqrt(var_yaw))

    def _follow(self, estimate: Estimate) -> None:
        """Keep the time, and judge whether the pose and the held views can be trusted."""
        step, self._stamp = estimate.stamp - self._stamp, estimate.stamp
        before, self._pose = self._pose, estimate.pose
        # A clock of its own, on which neither a jump nor a wild stamp makes a thing last.
        step = step if abs(step) < _PAUSE else 0.0
        self._seconds += step
        leap = before.distance_to(self._pose) if before and self._pose else 0.0
        is_moved = any(text.startswith('moved the pose') for text in estimate.warnings)
        if is_moved or leap > _LEAP + _TOP_SPEED * abs(step):
            self._held.clear()  # The pose was wrong for a while before that showed.
            self._is_confirmed = False
        if estimate.state is not State.COASTING:
            self._is_confirmed = estimate.state is State.TRACKING

    def _is_new(self, sensor: str, pose: Pose) -> bool:
        seconds, last = self._last_views.get(sensor, (-math.inf, pose))
        x, y, turn = last.step_to(pose)
        has_waited = self._seconds - seconds >= _PAUSE
        return has_waited or math.hypot(x, y) >= _TRAVEL or abs(turn) >= _TURN

    def _hold(self, pose: Pose, scan: Scan, ends: Array, sigma: float, turn: float) -> None:
        if len(self._last_views) > _MAX_SENSORS:
            self._last_views.clear()
        self._last_views[scan.frame] = self._seconds, pose
        base = self._occupancy.origin.step_to(pose)
        sensor, ends, open_ends = (
            base.transform(points[:: len(points) // _MAX_BEAMS + 1])
            for points in (np.array([scan.mount[:2]]), ends, _open_ends(scan))
        )
        margin = max(margin_of(self._occupancy), 2 * sigma)
        reach = min(
            _REACH, margin / max(turn, 1e-9)
        )  # Where the heading's error fills the margin.
        second, layers = int(self._seconds), self._depth.layers(sensor[0], ends)
        self._held.append(View(second, sensor[0], ends, open_ends, layers, margin, reach))
        self.views += 1
        if len(self._held) > _HELD_VIEWS:
            self._evidence.add(self._held.popleft())

    def copy(self) -> 'Survey':
        """Return a survey that another thread may `refresh` while this one goes on."""
        other = copy.copy(self)
        other._held, other._last_views = self._held.copy(), self._last_views.copy()
        other._evidence = self._evidence.cropped(list(self._held))
        return other

    def refresh(self) -> Refresh:
        """Return the map as the evidence so far has it, with its changes."""
        held = list(self._held) if self._is_confirmed else []
        evidence = self._evidence.cropped(held)
        for view in held:
            evidence.add(view)
        refreshed = redraw(self._occupancy, evidence, self._merged, self._protected)
        return Refresh(self._occupancy, refreshed, self.views)


def _open_ends(scan: Scan) -> Array:
    """Return where the beams without a return would have ended, in the base frame."""
    limit = scan.range_max if scan.range_max > 0 else math.inf
    is_open = ~((scan.ranges > max(0.0, scan.range_min)) & (scan.ranges < limit))
    ranges = np.where(is_open, 0.95 * min(limit, _REACH), np.nan)
    return dataclasses.replace(scan, ranges=ranges).end_points()
