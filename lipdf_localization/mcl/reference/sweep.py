"""From a scan's ranges to evenly spaced points with normals, laid out as `constants` says."""

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.constants import (
    ACROSS,
    CROWD_REACH,
    FROM_X,
    LINE_REACH,
    NORMAL_X,
    PHASE,
    POINT_SPACING,
    POINT_X,
    ROUNDEST,
    SHORTEST_LINE,
    STEEPEST,
    STILL,
    TINY,
    WIDEST_GAP,
)


def column(points: Array, first: int) -> Array:
    """Return two neighbouring columns of points as complex numbers."""
    return points[:, first].astype(float) + 1j * points[:, first + 1]


def set_column(points: Array, first: int, values: Array | complex) -> None:
    """Write complex numbers to two neighbouring columns."""
    points[:, first], points[:, first + 1] = np.real(values), np.imag(values)


def dot(first: Array | complex, second: Array | complex) -> Array:
    """Return the scalar products of vectors that are complex numbers."""
    return np.real(first * np.conj(second))


def say_of(points: Array) -> Array:
    """Return how much each point counts in a share."""
    return np.minimum(np.abs(column(points, POINT_X) - column(points, FROM_X)) / CROWD_REACH, 1)


def share_of(points: Array, chosen: Array) -> float:
    """Return the share of the points that are chosen, in which near ones count for less."""
    says = say_of(points)
    return float(says @ chosen / (says.sum() + TINY))


def fit_lines(places: Array, weights: Array) -> tuple[Array, Array, Array, Array]:
    """Return the centre, unit normal, and variances along and across, of each row of places."""
    total = weights.sum(axis=1)
    centres = (weights * places).sum(axis=1) / total
    spread = (weights * np.abs(places) ** 2).sum(axis=1) / total - np.abs(centres) ** 2
    bias = (weights * places**2).sum(axis=1) / total - centres**2
    normals = 1j * np.exp(0.5j * np.angle(bias))
    return centres, normals, (spread + np.abs(bias)) / 2, (spread - np.abs(bias)) / 2


def trace_points(
    ranges: Array,
    rays: Array,
    limits: tuple[float, float],
    laser: tuple[float, float],
    skew: tuple[float, ...],
    out: Array,
) -> int:
    """Write the points of the ranges within the limits to ``out``, and return their number.

    A return is kept if it is `POINT_SPACING` or more from the last one kept, and `ACROSS` of that
    sideways, so that ragged clutter counts little more than a smooth outline. It is moved onto
    the line through its neighbours, which gives its normal. A blob or a pole faces the laser.

    Parameters
    ----------
    rays, skew
        As `Rays.table` and `Skew`.
    """
    is_return = (ranges > np.float32(limits[0])) & (ranges < np.float32(limits[1]))
    rays = rays[is_return]
    towards, lengths, phases = column(rays, 0), ranges[is_return] * rays[:, 2], rays[:, 3]
    places = complex(*laser) + lengths * towards
    if any(skew):
        x, y, yaw = (phases * (skew[k] + phases * skew[k + 3]) for k in range(3))
        places = places * np.exp(1j * yaw) + x + 1j * y
    kept = _thin(places, towards, lengths)
    if not len(kept):
        return 0
    sides = [_neighbours(places, towards, lengths, kept, side) for side in (-1, 1)]
    offsets = np.hstack([np.zeros((len(kept), 1)), sides[0][0], sides[1][0]])
    weights = np.hstack([np.ones((len(kept), 1)), sides[0][1], sides[1][1]])
    centres, normals, along, across = fit_lines(offsets, weights)
    is_long = along > SHORTEST_LINE**2
    is_line = is_long & (across < ROUNDEST * along)
    normals *= np.where(dot(normals, towards[kept]) > 0, -1, 1)
    faces = is_long | (sides[0][2] & sides[1][2])
    points = out[: len(kept)]
    set_column(points, POINT_X, places[kept] + is_line * normals * dot(normals, centres))
    set_column(points, NORMAL_X, np.where(is_line, normals, -towards[kept] * faces))
    set_column(points, FROM_X, complex(*laser))
    points[:, PHASE], points[:, STILL] = phases[kept], 0
    return len(kept)


def _thin(places: Array, towards: Array, lengths: Array) -> Array:
    kept: list[int] = []
    last = last_ray = 0j
    rows = zip(places.tolist(), towards.tolist(), lengths.tolist(), strict=True)
    for index, (place, ray, length) in enumerate(rows):
        if not kept or (
            abs(place - last) >= POINT_SPACING
            and abs(ray - last_ray) * length >= ACROSS * POINT_SPACING
        ):
            kept.append(index)
            last, last_ray = place, ray
    return np.array(kept, dtype=int)


def _neighbours(
    places: Array, towards: Array, lengths: Array, kept: Array, side: int
) -> tuple[Array, Array, Array]:
    """Return the offsets to one side, which are of the same surface, and if that is in front."""
    width = 8
    while True:
        others = kept[:, None] + side * np.arange(1, width + 1)
        exists = (others >= 0) & (others < len(places))
        others = others.clip(0, len(places) - 1)
        offsets = places[others] - places[kept, None]
        reach = np.full(others.shape, LINE_REACH)
        angles = np.abs(towards[others[:, 0]] - towards[kept])
        reach[:, 0] = np.maximum(
            LINE_REACH, (angles < WIDEST_GAP) * angles * lengths[kept] / STEEPEST
        )
        joined = np.logical_and.accumulate(exists & (np.abs(offsets) <= reach), axis=1)
        if not joined[:, -1].any():
            end = np.arange(len(kept)), joined.sum(axis=1)
            return offsets, joined, ~exists[end] | (lengths[others[end]] > lengths[kept])
        width *= 4
