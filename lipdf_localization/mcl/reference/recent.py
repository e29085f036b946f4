"""Laser odometry's grid of the recent past. Each cell holds the nearest point that was seen."""

import cmath

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.constants import (
    AHEAD,
    ALIGNED,
    COARSE_SCALE,
    FINE_SCALE,
    LONG_PROOF,
    NORMAL_X,
    PARALLEL,
    POINT_X,
    RECENT_CELL,
    RECENT_PERIOD,
    RECENT_REACH,
    RECENT_SIDE,
    RECENT_TRAVEL,
    STANDING,
    STILL,
)
from lipdf_localization.mcl.reference.align import Pairs, align, moved
from lipdf_localization.mcl.reference.sweep import column, dot, say_of, set_column, share_of

_AROUND = np.arange(-RECENT_REACH, RECENT_REACH + 1)
_SPLAT = (_AROUND + 1j * _AROUND[:, None]).ravel() * RECENT_CELL
_Pose = tuple[float, float, float]


def _shortest(places: Array | complex) -> Array:
    turns = np.asarray(places) / RECENT_PERIOD
    return places - RECENT_PERIOD * (np.rint(turns.real) + 1j * np.rint(turns.imag))


def _cells(places: Array) -> Array:
    x, y = (
        np.floor(part / RECENT_CELL).astype(int) % RECENT_SIDE
        for part in (places.real, places.imag)
    )
    return y * RECENT_SIDE + x


def _partners(grid: Array, places: Array, travel: float) -> tuple[Array, Array, Array, Array]:
    """Return the offsets to the cells' points, their normals and ages, and which of them count."""
    spots = grid.reshape(-1, 5)[_cells(places)]
    offsets, ages = _shortest(column(spots, 0) - places), np.float32(travel) - spots[:, 4]
    live = (ages < RECENT_TRAVEL) & (np.abs(offsets) < (RECENT_REACH + 2) * RECENT_CELL)
    return offsets, column(spots, 2), ages, live


def match_recent(
    grid: Array,
    points: Array,
    guess: _Pose,
    variances: tuple[float, float],
    travel: float,
    ahead: tuple[float, float, float],
    crowd: float,
) -> tuple[_Pose, float, float, Array]:
    """Align points with the grid, and mark those that lie on a surface known to stand still.

    Returns
    -------
    The step from the guess, the share of the points that matched; the share of those facing
    ``ahead`` that stood still; and the (3, 3) part of the guess's covariance that is left.
    """
    places, facings = column(points, POINT_X), column(points, NORMAL_X)
    into_guess, way = cmath.exp(-1j * guess[2]), complex(*ahead[:2])
    weights = 1 - crowd * (1 - say_of(points) ** 3)

    def pair(step: Array) -> Pairs:
        local = moved(places, step)
        offsets, normals, ages, live = _partners(grid, moved(local, guess), travel)
        offsets, normals = offsets * into_guess, normals * into_guess
        facing = dot(facings * cmath.exp(1j * step[2]), normals)
        lined = facing > PARALLEL
        normals = live * np.where(lined, normals, offsets / np.hypot(np.abs(offsets), 1e-6))
        unproven = np.abs(dot(normals, way)) > AHEAD
        unproven &= (ages > np.float32(STANDING)) & (ages < ahead[2])
        lines = np.where(live, dot(normals, local + offsets), 1.0)
        return Pairs(normals, lines, 1 - facing**2, weights * (live & lined & ~unproven))

    prior = np.diag([1 / variances[0], 1 / variances[0], 1 / variances[1]])
    found = align(places, pair, prior, FINE_SCALE)
    near = np.abs(found.residuals) < ALIGNED
    points[:, STILL] = near & (found.pairs.weights > 0)
    covariance = np.linalg.inv(found.information + prior)
    x, y, yaw = found.step.tolist()
    faces = points[np.abs(dot(facings, way)) > AHEAD]
    steady = share_of(faces, faces[:, STILL]) if len(faces) else 1.0
    return (x, y, yaw), share_of(points, near), steady, covariance @ prior @ covariance


def score_starts(grid: Array, points: Array, starts: Array, travel: float) -> Array:
    """Return for each of (K, 3) poses about how many points it lays near one of the grid's."""
    x, y, yaw = starts.T[:, :, None]
    places = x + 1j * y + np.exp(1j * yaw) * column(points, POINT_X)
    offsets, _, _, live = _partners(grid, places.ravel(), travel)
    nearness = live * np.maximum(1 - np.abs(offsets / (2 * COARSE_SCALE)) ** 2, 0)
    return nearness.reshape(places.shape).sum(axis=1).astype(np.float32)


def add_recent(grid: Array, points: Array, pose: _Pose, travel: float) -> None:
    """Add the points that the grid lacks, to the cells that hold none as near and as fresh."""
    origin = complex(_shortest(complex(pose[0], pose[1])))
    places = moved(column(points, POINT_X), (origin.real, origin.imag, pose[2]))
    offsets, _, ages, _ = _partners(grid, places, travel)
    spots = np.empty((len(points), 5), dtype=np.float32)
    set_column(spots, 0, places)
    set_column(spots, 2, column(points, NORMAL_X) * cmath.exp(1j * pose[2]))
    # A point that renews another takes over its proof.
    spots[:, 4] = travel - points[:, STILL] * ages.clip(0, LONG_PROOF)
    is_new = ~((ages < RECENT_TRAVEL / 2) & (np.abs(offsets) < ALIGNED))
    spots, places = spots[is_new], places[is_new] / RECENT_CELL
    middles = (np.floor(places.real) + 1j * np.floor(places.imag) + 0.5 + 0.5j) * RECENT_CELL
    centres = (middles[:, None] + _SPLAT).ravel()
    sources = np.repeat(np.arange(len(spots)), len(_SPLAT))
    distances = np.abs(column(spots, 0)[sources] - centres)
    offsets, _, ages, _ = _partners(grid, centres, travel)
    wins = np.flatnonzero(~(ages < RECENT_TRAVEL / 2) | (distances < np.abs(offsets)))
    wins = wins[np.argsort(distances[wins], kind='stable')]
    cells, nearest = np.unique(_cells(centres[wins]), return_index=True)
    grid.reshape(-1, 5)[cells] = spots[sources[wins[nearest]]]
