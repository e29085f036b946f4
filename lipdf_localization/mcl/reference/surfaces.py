"""Refine a pose against lines through the map's wall cells."""

import cmath
import math

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.constants import (
    FROM_X,
    MAP_DOUBT,
    MAP_SCALE,
    MOST_ECHO,
    NORMAL_X,
    PARALLEL,
    PHASE,
    POINT_SIGMA,
    POINT_X,
    ROUNDEST_WALL,
    SHORTEST_WALL,
    SURFACE_SIDE,
    TINY,
    WALL_REACH,
    WIDEST_LINE,
)
from lipdf_localization.mcl.reference.align import Alignment, Pairs, align, moved
from lipdf_localization.mcl.reference.sweep import column, dot, fit_lines, set_column


def _fit_surfaces(squared: Array, cells: Array, reach: int) -> Array:
    """Return a place on the line nearest to each flat cell, from its corner, and the normal."""
    around = np.arange(-reach, reach + 1)
    window = (around + 1j * around[:, None]).ravel()
    strides = (around + squared.shape[1] * around[:, None]).ravel()
    distances = np.rint(np.abs(window) ** 2)
    nearest = np.where(squared.take(cells[:, None] + strides), np.inf, distances).argmin(axis=1)
    walls = squared.take((cells + strides[nearest])[:, None] + strides) == 0
    weights = walls * np.maximum(1 - distances / (reach + 1) ** 2, 0) + 1e-12
    centres, normals, along, across = fit_lines(window, weights)
    straight = (along > SHORTEST_WALL**2) & (across < ROUNDEST_WALL * along)
    lines = np.empty((len(cells), 4), dtype=np.float32)
    set_column(lines, 0, window[nearest] + 0.5 + 0.5j + straight * centres)
    set_column(lines, 2, straight * normals)
    return lines


def _surfaces(
    squared: Array, cache: Array, places: Array, reach: int
) -> tuple[Array, Array, Array]:
    """Return a place on each place's nearest line, in cells, its normal, and which have one."""
    (rows, columns), margin = squared.shape, 2 * reach
    x, y = (
        np.floor(places.real.clip(-1, columns)).astype(int),
        np.floor(places.imag.clip(-1, rows)).astype(int),
    )
    found = (x >= margin) & (x < columns - margin) & (y >= margin) & (y < rows - margin)
    cells = found * (y * columns + x)
    found &= squared.take(cells) <= reach**2
    slots, table = y % SURFACE_SIDE * SURFACE_SIDE + x % SURFACE_SIDE, cache.reshape(-1, 5)
    lines = table[slots, 1:].view(np.float32)
    if (new := found & (table[slots, 0] != cells + 1)).any():
        lines[new] = _fit_surfaces(squared, cells[new], reach)
        table[slots[new]] = np.column_stack([cells[new] + 1, lines[new].view(np.int32)])
    return x + 1j * y + column(lines, 0), column(lines, 2), found


def refine(
    squared: Array,
    cache: Array,
    scale: float,
    points: Array,
    guess: tuple[float, float, float],
    spread: Array,
    noise: Array,
    depth: float,
    velocity: tuple[float, float, float],
    origin_yaw: float,
    out: Array,
) -> tuple[tuple[float, ...], float, float, float, float]:
    """Align points with the map from a guess in the grid's frame, in metres.

    Parameters
    ----------
    cache : (SURFACE_SIDE, SURFACE_SIDE, 5) int32 array
        Keeps fitted lines between calls; zeros at first.
    spread, noise : (3, 3) arrays
        Their sum is the guess's covariance, in the base frame.
    depth : float
        How far before the lines beams end.
    out : (3, 3) array
        Receives the result's covariance, in the map's frame.

    Returns
    -------
    The step from the guess; the points' total weight, and their weighted misfit; and the slope and
    curvature of that misfit in the sweep's duration, at the base's ``velocity``.
    """
    places, facings = column(points, POINT_X), column(points, NORMAL_X)
    reach = int(max(min(WALL_REACH * scale, WIDEST_LINE), 2))
    into_guess = cmath.exp(-1j * guess[2])

    def pair(step: Array) -> Pairs:
        spots, normals, found = _surfaces(
            squared, cache, moved(moved(places, step), guess) * scale, reach
        )
        spots, normals = (spots / scale - complex(*guess[:2])) * into_guess, normals * into_guess
        towards = np.where(dot(normals, column(points, FROM_X) - places) > 0, 1, -1)
        facing = np.where(facings == 0, towards, dot(normals, facings))
        is_blob = (np.abs(facing) < PARALLEL) | (normals == 0)
        normals = found * np.where(is_blob, facings, normals * np.sign(facing))
        return Pairs(
            normals,
            np.where(found, dot(normals, spots) + depth, 1.0),
            (1 - np.where(is_blob, PARALLEL, facing) ** 2) / 2,
            normals != 0,
        )

    prior, fine = np.linalg.inv(spread + noise + TINY * np.eye(3)), max(MAP_SCALE, 1 / scale)
    found = align(places, pair, prior, fine)
    soft = 1 + (found.residuals / fine) ** 2
    weights, pulls = found.pairs.weights / soft**2, found.pairs.weights * found.residuals / soft
    # Neighbours that err alike are worth fewer points, and so is a scan that fits loosely.
    echo = min(max(pulls[1:] @ pulls[:-1] / (pulls @ pulls + TINY), 0.0), MOST_ECHO)
    variance = (pulls @ pulls + POINT_SIGMA**2) / (weights.sum() + 1)
    worth = POINT_SIGMA**2 / (MAP_DOUBT * variance) * (1 - echo) ** 2
    cos, sin = math.cos(origin_yaw + guess[2]), math.sin(origin_yaw + guess[2])
    turn = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
    out[:] = turn @ np.linalg.inv(prior + worth * found.information) @ turn.T
    misfit, skew = float(weights @ found.residuals), _skew(found, points, weights, velocity)
    return tuple(found.step.tolist()), float(weights.sum()), misfit, *skew


def _skew(
    found: Alignment, points: Array, weights: Array, velocity: tuple[float, float, float]
) -> tuple[float, float]:
    normals = found.pairs.normals
    arms = (normals * column(points, POINT_X).conj()).imag
    slopes = np.array([normals.real, normals.imag, arms])
    lags = points[:, PHASE] * (velocity @ slopes)
    shared = slopes @ (weights * lags)  # What a change of pose would explain as well.
    curvature = weights @ lags**2 - shared @ found.covariance @ shared / POINT_SIGMA**2
    return float(weights @ (lags * found.residuals)), float(curvature)
