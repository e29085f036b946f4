"""Compare points with the map from poses in the grid's frame, in metres.

The first three arguments are `PreparedMap.known`: the squared distances to walls, the map's own
cells, and the border between the two with the cells per metre.
"""

from typing import NamedTuple

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.constants import (
    BEFORE_END,
    CELL_DIAGONAL,
    CHANCE_PROBE,
    FROM_X,
    NORMAL_X,
    NUDGE,
    ON_WALL,
    ON_WALL_GROWTH,
    POINT_X,
    SAMPLE_STEP,
    WIDEST_ON_WALL,
)
from lipdf_localization.mcl.geometry.cells import look_up
from lipdf_localization.mcl.occupancy import FREE, OCCUPIED
from lipdf_localization.mcl.reference.sweep import column, share_of

_Layout = tuple[float, float]


class _Placed(NamedTuple):
    """Points on the grid, in cells; normals are a metre long. ``near`` is a squared distance."""

    places: Array
    normals: Array
    starts: Array
    near: Array

    @classmethod
    def of(cls, points: Array, poses: Array | tuple[float, ...], scale: float) -> '_Placed':
        """Lay the points down from each of (K, 3) poses, one pose after the other."""
        x, y, yaw = np.reshape(poses, (-1, 3)).T[:, :, None]
        origin, turn = (x + 1j * y) * scale, np.exp(1j * yaw) * scale
        places = column(points, POINT_X)
        near = (ON_WALL + ON_WALL_GROWTH * np.abs(places)) * scale
        return cls(
            (origin + turn * places).ravel(),
            (turn * column(points, NORMAL_X)).ravel(),
            (origin + turn * column(points, FROM_X)).ravel(),
            np.tile(near.clip(CELL_DIAGONAL, WIDEST_ON_WALL) ** 2, len(x)),
        )

    def clearance(self, squared: Array, before: float = 0.0) -> Array:
        places = self.places + before * self.normals
        return look_up(squared, places.real, places.imag)

    def is_unknown(self, cells: Array, border: float) -> Array:
        x, y = self.places.real - border, self.places.imag - border
        inside = (x >= 0) & (x < cells.shape[1]) & (y >= 0) & (y < len(cells))
        values = look_up(cells, x, y)
        return ~inside | ((values != FREE) & (values != OCCUPIED))

    def is_hidden(self, squared: Array, scale: float, asked: Array) -> Array:
        """Return which of the asked points have a wall between them and the laser.

        A ray is aimed a little before its surface, so that grazing that does not count.
        """
        before = max(BEFORE_END, 3 / scale)
        rays = self.places + before / 2 * self.normals - self.starts
        lengths = np.abs(rays)
        steps = np.minimum(lengths - before * scale, sum(squared.shape)) / SAMPLE_STEP
        rays *= SAMPLE_STEP / np.maximum(lengths, NUDGE)
        hidden = np.zeros(len(rays), dtype=bool)
        active = np.flatnonzero(asked & (steps >= 1))
        step = np.ones(len(active))
        while len(active):
            places = self.starts[active] + step * rays[active]
            clearance = np.sqrt(look_up(squared, places.real, places.imag), dtype=float)
            hidden[active[clearance == 0]] = True
            step += np.trunc((clearance - CELL_DIAGONAL) / SAMPLE_STEP) + 1
            going = (clearance > 0) & (step <= steps[active])
            active, step = active[going], step[going]
        return hidden


def choose_ends(
    squared: Array,
    cells: Array,
    layout: _Layout,
    points: Array,
    pose: tuple[float, ...],
    slack: float,
    budget: int,
    out: Array,
) -> tuple[int, int, int]:
    """Write to ``out``, in cells, up to ``budget`` of the points that the map speaks of.

    Those are the ones in known space, or within ``slack`` metres of lying on a wall. Scoring the
    others low would drag the pose toward the mapped part.

    Returns
    -------
    How many were written, how many the map speaks of, and how many lie on walls.
    """
    border, scale = layout
    placed = _Placed.of(points, pose, scale)
    clearance = placed.clearance(squared)
    is_near = clearance <= placed.near + (slack * scale) ** 2
    known = np.flatnonzero(is_near | ~placed.is_unknown(cells, border))
    count = min(len(known), budget)
    chosen = known[(2 * np.arange(count) + 1) * len(known) // (2 * max(count, 1))]
    out[:count] = points[chosen, :2] * scale
    return count, len(known), int(np.count_nonzero(clearance <= placed.near))


def agreement(
    squared: Array, cells: Array, layout: _Layout, points: Array, pose: tuple[float, ...]
) -> tuple[float, float, float]:
    """Return the shares on walls, else behind a wall, and else in the unknown."""
    placed = _Placed.of(points, pose, layout[1])
    hits = placed.clearance(squared) <= placed.near
    through = placed.is_hidden(squared, layout[1], ~hits)
    unknown = ~hits & ~through & placed.is_unknown(cells, layout[0])
    return share_of(points, hits), share_of(points, through), share_of(points, unknown)


def score_places(
    squared: Array, cells: Array, layout: _Layout, points: Array, poses: Array
) -> tuple[Array, Array]:
    """Return what `Matcher.evidence` does."""
    scale, shape = layout[1], (len(poses), len(points))
    placed, probe = _Placed.of(points, poses, scale), max(CHANCE_PROBE, 3 / scale)
    hits = placed.clearance(squared) <= placed.near
    clutter = sum((placed.clearance(squared, k * probe) <= placed.near) / 4 for k in (1, 2))
    scores = hits * np.where(placed.is_hidden(squared, scale, hits), 0.5, 1 - clutter)
    return scores.reshape(shape).sum(axis=1), hits.reshape(shape).sum(axis=1, dtype=float)
