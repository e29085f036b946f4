"""What the scans have shown of each cell, in memory that does not grow with time."""

import copy
from typing import NamedTuple

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mapping.masks import Window, gaps, grow
from lipdf_localization.mapping.sight import empty_stretches

_OWN_BODY = 0.3  # Metres from the sensor within which a return may be of the robot itself.
_SURE_RETURN = 8.0  # Metres; farther off, any surface may fail to return a beam.
_SIGHTINGS = 3  # The fewest views that show a thing, or that it has gone.
_MAJORITY = 3  # Views for a change, for each view against it.
_AROUND = np.mgrid[-1:2, -1:2].reshape(2, -1)
_MEMORY = 128  # Views, after which a cell forgets half of its counts.


class View(NamedTuple):
    """One scan from a known pose, in metres along the grid's axes.

    Attributes
    ----------
    second : int
        When it was taken.
    sensor : (2,) array
    ends, open_ends : (M, 2) arrays
        The returns, and where beams without a return would have ended.
    layers : (2, M, 2) array
        Where the map would draw the returns.
    margin : float
        By how much the returns may be misplaced.
    reach : float
        Nothing farther from the sensor counts.
    """

    second: int
    sensor: Array
    ends: Array
    open_ends: Array
    layers: Array
    margin: float
    reach: float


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
    """Counts, for each cell of a grid, the views that found it solid and those that did not.

    A hit is a return in the cell, and a sighting one in or beside it. A pass is a beam through it,
    and a clear is a pass that ended in a return.

    It takes seven bytes a cell, which the system provides only once they are written.
    """

    def __init__(self, shape: tuple[int, int], cell: float) -> None:
        self._cell = cell
        self._corner = np.zeros(2, int)  # Column and row of the counts' first cell.
        self._low, self._high = np.array(shape[::-1]), np.zeros(2, int)  # Around all views.
        # A beam without a return may have met glass or black paint. It counts among the passes,
        # which speak against drawing a thing, but not among the clears, which erase one.
        self._counts = np.zeros((4, *shape), np.uint8)  # Hits, sightings, passes and clears.
        self._seconds = np.zeros(shape, np.uint8)
        self._last_hit = np.zeros(shape, np.uint16)

    def add(self, view: View) -> None:
        """Count a view. A cell that several of its beams meet counts once."""
        self._include(view)
        ends = view.ends - view.sensor
        beams = np.concatenate([ends, view.open_ends - view.sensor])
        clear = empty_stretches(ends, view.margin, view.margin / 2)
        passed = empty_stretches(beams, view.margin, view.margin)
        passed[..., len(ends) :] = np.minimum(passed[..., len(ends) :], _SURE_RETURN)
        ranges = np.hypot(*ends.T)
        counted = (ranges > _OWN_BODY) & (ranges < view.reach)
        points = view.layers[:, counted].reshape(-1, 2).T / self._cell
        hit = self._cells(*points)
        sighted = self._cells(*(points[:, None] + _AROUND[..., None]).reshape(2, -1))
        self._time(sighted, view.second)
        counts = self._counts.reshape(4, -1)
        crossed = self._crossed(view, beams, passed), self._crossed(view, ends, clear)
        for plane, cells in zip(counts, (hit, sighted, *crossed), strict=True):
            plane[cells] = after = plane[cells] + 1
            # Halving keeps the counts from overflowing, and lets the present outvote the past.
            counts[:, cells[after >= _MEMORY]] //= 2

    def _include(self, view: View) -> None:
        """Widen the bounds of what has been seen."""
        points = np.concatenate([view.ends, view.open_ends, view.sensor[None]])
        points = np.clip(points, view.sensor - view.reach, view.sensor + view.reach) // self._cell
        last = self._corner + self._seconds.shape[::-1]
        low, high = np.clip([points.min(axis=0) - 3, points.max(axis=0) + 4], self._corner, last)
        if (low < high).all():
            self._low = np.minimum(self._low, low.astype(int))
            self._high = np.maximum(self._high, high.astype(int))

    def _cells(self, x: Array, y: Array) -> Array:
        """Return the flat indices of those points, given in cells, that lie on the counts."""
        (left, bottom), (rows, columns) = self._corner.tolist(), self._seconds.shape
        inside = (x >= left) & (x < left + columns) & (y >= bottom) & (y < bottom + rows)
        if not inside.all():
            x, y = x[inside], y[inside]
        return y.astype(np.intp) * columns + x.astype(np.intp) - (bottom * columns + left)

    def _crossed(self, view: View, beams: Array, stretches: Array) -> Array:
        """Return the cells on some stretches of beams, found in steps of a cell."""
        first, last = np.ceil(np.minimum(stretches, view.reach) / self._cell).astype(int)
        first, steps = first.T.ravel(), (last - first).T.ravel()
        distances = np.arange(steps.sum(), dtype=np.float32)
        distances += (first + steps - steps.cumsum()).astype(np.float32).repeat(steps)
        directions = (beams.T / np.maximum(np.hypot(*beams.T), 1e-9)).astype(np.float32)
        per_beam = steps.reshape(len(beams), -1).sum(axis=1)
        x, y = directions.repeat(per_beam, axis=1) * distances
        column, row = (view.sensor / self._cell).tolist()
        return self._cells(x + column, y + row)

    def _time(self, hit: Array, second: int) -> None:
        seconds, last_hit = self._seconds.reshape(-1), self._last_hit.reshape(-1)
        since = (second - last_hit[hit].astype(int)) % (1 << 16)
        was_hit = self._counts[1].reshape(-1)[hit] > 0
        seconds[hit] = np.minimum(seconds[hit] + since, 255) * was_hit
        last_hit[hit] = second % (1 << 16)

    def cropped(self, views: list[View]) -> 'Evidence':
        """Return a copy of just the part that has been seen, or that these views will see."""
        other = copy.copy(self)
        for view in views:
            other._include(view)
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
        hits, sightings, passes, clears = self._counts
        # Noise spreads a surface's hits over a few cells; the surface is where most of them are.
        is_crest = hits > grow(hits, 2) // 3
        solid = is_crest & (sightings >= _SIGHTINGS) & (sightings // _MAJORITY >= passes)
        # Far away, a beam meets a given cell only now and then, so its neighbours help.
        empty = (clears > 0) & (grow(clears, 1) >= _SIGHTINGS) & (clears // _MAJORITY >= sightings)
        empty |= gaps(empty) & (sightings == 0)
        return Verdicts(solid, empty, self._seconds)


def _window(low: Array, high: Array) -> Window:
    (left, bottom), (right, top) = low.tolist(), high.tolist()
    return slice(bottom, top), slice(left, right)
