"""What the scans have shown of each cell, in memory that does not grow with time."""

import copy
import functools
import math
from typing import NamedTuple

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mapping.masks import Window, grow
from lipdf_localization.mapping.sight import bearing_index, empty_reach

REACH = 10.0  # Metres. Farther off, a small error of heading moves a wall by cells.

_OWN_BODY = 0.3  # Metres from the sensor within which a return may be of the robot itself.
_BEAM_GAP = 0.12  # Metres between beams, beyond which a table's leg would mostly be missed.
_HIT_VIEWS, _EMPTY_VIEWS = 3, 5  # The fewest views that show a thing, and that it has gone.
_MAJORITY = 3  # Views for a change, for each view against it.
_MEMORY = 128  # Views.


class View(NamedTuple):
    """One scan from a known pose, in metres along the grid's axes.

    Attributes
    ----------
    second : int
        When it was taken.
    sensor : (2,) array
    ends, open_ends : (M, 2) arrays
        The returns, and where beams without a return would have ended.
    margin, turn : float
        By how much the returns may be misplaced, in metres and radians.
    """

    second: int
    sensor: Array
    ends: Array
    open_ends: Array
    margin: float
    turn: float


class Verdicts(NamedTuple):
    """What the evidence says of each cell, as arrays of one shape.

    Attributes
    ----------
    solid, empty : bool arrays
        Where a surface is, and where there clearly is none.
    seconds : uint8 array
        From the first hit to the last.
    """

    solid: Array
    empty: Array
    seconds: Array


class Evidence:
    """Counts, for each cell of a grid, the views that hit it and those that saw through it.

    It takes six bytes a cell, which the system provides only once they are written.
    """

    def __init__(self, shape: tuple[int, int], cell: float) -> None:
        self._cell = cell
        self._corner = np.zeros(2, int)  # Column and row of the counts' first cell.
        self._low, self._high = np.array(shape[::-1]), np.zeros(2, int)  # Around all views.
        # A beam without a return may have met glass or black paint. It counts among the passes,
        # which speak against drawing a thing, but not among the clears, which erase one.
        self._counts = np.zeros((3, *shape), np.uint8)  # Hits, passes and clears.
        self._seconds = np.zeros(shape, np.uint8)
        self._last_hit = np.zeros(shape, np.uint16)

    def add(self, view: View) -> None:
        """Count a view."""
        centre, window = self._around(view)
        rows, columns = (part.stop - part.start for part in window)
        if min(rows, columns) <= 0:
            return
        origin = (centre + 0.5) * self._cell
        ends, open_ends = view.ends - origin, view.open_ends - origin
        clear = empty_reach(ends, view.margin, view.turn, _BEAM_GAP)
        passed = empty_reach(np.concatenate([ends, open_ends]), view.margin, view.turn)
        distances, bearings = _polar(self._cell)
        first = len(distances) // 2 - (centre - self._corner)[::-1]
        local = tuple(slice(w.start + f, w.stop + f) for w, f in zip(window, first, strict=True))
        for plane, reach in zip(self._counts[1:], (passed, clear), strict=True):
            limits = np.minimum(reach, REACH).astype(np.float32)
            plane[window] += distances[local] < limits.take(bearings[local])
        self._add_hits(view)
        # Halving keeps the counts from overflowing, and lets the present outvote the past.
        counts = self._counts[:, window[0], window[1]]
        if counts.max() >= _MEMORY:
            counts >>= counts.max(axis=0) >= _MEMORY * 3 // 4

    def _around(self, view: View) -> tuple[Array, Window]:
        """Return the sensor's cell and the counts that the view may touch."""
        centre = np.floor(view.sensor / self._cell).astype(int)
        cells = np.floor(np.concatenate([view.ends, view.open_ends]) / self._cell)
        radius = _radius(self._cell)
        low = np.clip(cells.min(axis=0), centre - radius, centre).astype(int)
        high = np.clip(cells.max(axis=0), centre, centre + radius).astype(int) + 1
        last = self._corner + self._seconds.shape[::-1]
        low, high = np.clip(low, self._corner, last), np.clip(high, self._corner, last)
        if (low < high).all():
            self._low, self._high = np.minimum(self._low, low), np.maximum(self._high, high)
        return centre, _window(low - self._corner, high - self._corner)

    def _add_hits(self, view: View) -> None:
        ranges = np.hypot(*(view.ends - view.sensor).T)
        ends = view.ends[(ranges > _OWN_BODY) & (ranges < REACH - view.margin)]
        cells = np.floor(ends / self._cell).astype(int) - self._corner
        inside = ((cells >= 0) & (cells < self._seconds.shape[::-1])).all(axis=1)
        hit = tuple(cells[inside].T[::-1])  # A cell that is listed twice still counts once.
        hits, now = self._counts[0], view.second % (1 << 16)
        since = (now - self._last_hit[hit].astype(int)) % (1 << 16)
        self._seconds[hit] = np.minimum(self._seconds[hit] + since, 255) * (hits[hit] > 0)
        self._last_hit[hit] = now
        hits[hit] += 1

    def cropped(self, views: list[View]) -> 'Evidence':
        """Return a copy of just the part that has been seen, or that these views will see."""
        other = copy.copy(self)
        for view in views:
            other._around(view)
        other._corner = np.minimum(other._low, other._high)
        rows, columns = _window(other._corner - self._corner, other._high - self._corner)
        other._counts = self._counts[:, rows, columns].copy()
        other._seconds = self._seconds[rows, columns].copy()
        other._last_hit = self._last_hit[rows, columns].copy()
        return other

    @property
    def window(self) -> Window:
        """The part of the grid that `verdicts` covers."""
        return _window(self._corner, self._corner + self._seconds.shape[::-1])

    def verdicts(self) -> Verdicts:
        """Judge every cell."""
        hits, passes, clears = self._counts
        most_hits = grow(hits, 1)
        # Noise spreads a surface's hits over a few cells; the surface is where most of them are.
        is_crest = hits > grow(most_hits, 1) // 2
        solid = is_crest & (most_hits >= _HIT_VIEWS) & (most_hits // _MAJORITY >= passes)
        empty = (clears >= _EMPTY_VIEWS) & (clears // _MAJORITY >= most_hits)
        return Verdicts(solid, empty, grow(self._seconds, 1))


def _window(low: Array, high: Array) -> Window:
    (left, bottom), (right, top) = low.tolist(), high.tolist()
    return slice(bottom, top), slice(left, right)


def _radius(cell: float) -> int:
    return math.ceil(REACH / cell)


@functools.lru_cache(maxsize=1)
def _polar(cell: float) -> tuple[Array, Array]:
    """Return the distance and the bearing of each cell within reach of a middle one."""
    steps = np.arange(-_radius(cell), _radius(cell) + 1) * cell
    x, y = np.meshgrid(steps, steps)
    return np.hypot(x, y).astype(np.float32), bearing_index(x, y)
