"""Operations on a lattice of fulcrums over x, y and heading.

A lattice is three triples, as in `fitting.Grid`: its first fulcrum, its steps and its shape.
Clouds are small, so these functions are written to call NumPy as seldom as they can.
"""

import functools
import itertools
import math
from collections.abc import Sequence

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.constants import (
    COARSEST_TURN,
    FINEST_TURN,
    LATTICE_SLACK,
    MAX_HEADINGS,
    MAX_LATTICE_SIDE,
    QUARTILE_RANGE,
    ROW,
    SAMPLE,
    UNWEIGHED,
    Lattice,
)
from lipdf_localization.mcl.geometry.angles import wrap

_QUARTILES = slice(SAMPLE // 4, None, SAMPLE // 4)
_ZERO = np.zeros((), dtype=np.float32)
_CHUNK = 1 << 13  # Poses at a time, so that temporaries stay in the cache.


def lattice_on_all(poses: Array, ends: Array, stride: float) -> Lattice | None:
    """Return a lattice that covers every pose, or None if it would be too large.

    Fulcrums are ``stride`` apart, and a step in heading moves a typical one of the (B, 2) beam
    ends by no more than that.
    """
    _, facing, (x0, y0, yaw0), (x1, y1, yaw1) = _extent(poses)
    middle = (x0 + x1) / 2, (y0 + y1) / 2, facing + (yaw0 + yaw1) / 2
    return _cover(middle, (x1 - x0, y1 - y0, yaw1 - yaw0), ends, stride, cut=False)


def lattice_on_mean(poses: Array, ends: Array, stride: float, reach: float) -> Lattice | None:
    """Return 3 x 3 x 3 fulcrums on the mean, if no pose is more than ``reach`` steps from it."""
    poses, facing, (x0, y0, yaw0), (x1, y1, yaw1) = _extent(poses)
    x, y, yaw = np.add.reduce(poses, 1).tolist()
    count, turn = poses.shape[1], _heading_step(ends, stride)
    x, y, yaw = x / count, y / count, yaw / count
    near, turned = reach * stride, reach * turn
    placed = x1 - near <= x <= x0 + near and y1 - near <= y <= y0 + near
    if placed and yaw1 - turned <= yaw <= yaw0 + turned:
        return (x - stride, y - stride, facing + yaw - turn), (stride, stride, turn), (3, 3, 3)
    return None


def lattice_on_core(poses: Array, ends: Array, stride: float, sigmas: float) -> Lattice | None:
    """Return a lattice that reaches ``sigmas`` standard deviations from the poses' median.

    Both come from a sample's quartiles, so that outliers do not stretch it. It is cut down if it
    would be too large, and None only for poses that are not finite.
    """
    sample = poses.take(np.arange(SAMPLE) * poses.shape[1] // SAMPLE, axis=1)
    facing = math.atan2(np.sin(sample[2]).sum(), np.cos(sample[2]).sum())
    sample[2] = wrap(sample[2] - facing)
    sample.sort()
    lower, (x, y, yaw), upper = sample[:, _QUARTILES].T.tolist()
    widths = [2 * sigmas / QUARTILE_RANGE * (b - a) for a, b in zip(lower, upper, strict=True)]
    return _cover((x, y, facing + yaw), widths, ends, stride, cut=True)


def _heading_step(ends: Array, stride: float) -> float:
    squares = float(np.vdot(ends, ends))
    turn = stride * math.sqrt(len(ends) / squares) if squares > 0 else COARSEST_TURN
    return min(max(turn, FINEST_TURN), COARSEST_TURN)


def _extent(poses: Array) -> tuple[Array, float, list[float], list[float]]:
    """Return the poses with headings that do not wrap, what those count from, and their bounds."""
    low, high = np.minimum.reduce(poses, 1).tolist(), np.maximum.reduce(poses, 1).tolist()
    if not high[2] - low[2] > math.pi:
        return poses, 0.0, low, high
    facing, poses = float(poses[2, 0]), poses.copy()
    poses[2] = turns = wrap(poses[2] - facing)
    low[2], high[2] = float(turns.min()), float(turns.max())
    return poses, facing, low, high


def _cover(
    middle: Sequence[float], widths: Sequence[float], ends: Array, stride: float, cut: bool
) -> Lattice | None:
    (x, y, yaw), (width, height, sweep) = middle, widths
    if not math.isfinite(x + y + yaw + width + height + sweep):
        return None
    turn = _heading_step(ends, stride)
    columns = max(math.ceil(width / stride) + 1, 3)
    rows = max(math.ceil(height / stride) + 1, 3)
    headings = max(math.ceil(sweep / turn) + 1, 3)
    if columns > MAX_LATTICE_SIDE or rows > MAX_LATTICE_SIDE or headings > MAX_HEADINGS:
        if not cut:
            return None
        columns, rows = min(columns, MAX_LATTICE_SIDE), min(rows, MAX_LATTICE_SIDE)
        headings = min(headings, MAX_HEADINGS)
    turn = min(turn, max(sweep / (headings - 1), FINEST_TURN))
    x, y = x - (columns - 1) / 2 * stride, y - (rows - 1) / 2 * stride
    yaw -= (headings - 1) / 2 * turn
    return (x, y, yaw), (stride, stride, turn), (columns, rows, headings)


def sum_lattice(field: Array, lattice: Lattice, ends: Array, scale: float, out: Array) -> None:
    """Do as `weigh` for every fulcrum; they are a whole number of cells apart.

    The scan is turned once per heading, and each beam then serves every position. Beams that
    leave the field are moved to its edge, which must be blank for the width of a lattice.
    """
    (x, y, yaw), (step, _, turn), (columns, rows, headings) = lattice
    (height, width), stride = field.shape, int(step)
    right = width - ((columns - 1) * stride + ROW) // ROW * ROW
    top = height - 1 - (rows - 1) * stride
    to_x: list[float] = []
    to_y: list[float] = []
    for heading in range(headings):
        cos, sin = math.cos(yaw + heading * turn), math.sin(yaw + heading * turn)
        to_x += cos, -sin, x, right
        to_y += sin, cos, y, top
    table = np.array(to_x + to_y, dtype=np.float32).reshape(-1, 4)
    points = table[:, :2].dot(ends.T)
    points += table[:, 2:3]
    whole = np.fmin(np.fmax(points, _ZERO), table[:, 3:]).astype(np.intp)
    cells = whole[headings:] * width + whole[:headings]
    shifts, sums = _shifts(columns, rows, stride, width), out.reshape(-1, headings)
    size = max(_CHUNK * 8 // max(cells.size, 1), 1)
    for first in range(0, len(shifts), size):
        levels = field.take(shifts[first : first + size] + cells)
        np.add.reduce(levels.astype(np.float32), 2, out=sums[first : first + size])
    out *= scale


@functools.lru_cache(maxsize=64)
def _shifts(columns: int, rows: int, stride: int, width: int) -> Array:
    """Return the (M, 1, 1) cells from a lattice's first position to each."""
    return np.add.outer(np.arange(columns), np.arange(rows) * width).reshape(-1, 1, 1) * stride


def fit_lattice(lattice: Lattice, values: Array, poses: Array, out: Array) -> int:
    """Set ``out`` (N,) to the poses' log-likelihoods; return how many lie off the lattice.

    Those get `UNWEIGHED`. Trilinear interpolation cuts the corner off a peak, and so pulls the
    cloud onto the best fulcrum. Adding back the curvature there makes it exact for a Gaussian.
    """
    columns, rows, headings = lattice[2]
    flat = values.ravel()
    peak = int(flat.argmax())
    bends = [
        _bend(flat, peak, rows * headings, columns),
        _bend(flat, peak, headings, rows),
        _bend(flat, peak, 1, headings),
    ]
    strays = 0
    for start in range(0, len(out), _CHUNK):
        corners, fractions, inside = _locate(lattice, poses[:, start : start + _CHUNK])
        fitted = flat.take(corners)
        for half, fraction in zip((4, 2, 1), fractions, strict=True):
            lower, fitted = fitted[:half], fitted[half:]
            fitted -= lower
            fitted *= fraction
            fitted += lower
        part = out[start : start + _CHUNK]
        np.add(fitted[0], np.float32(bends) @ (fractions - fractions * fractions), out=part)
        if np.count_nonzero(inside) < inside.size:
            outside = ~inside.all(axis=0)
            part[outside] = UNWEIGHED
            strays += int(np.count_nonzero(outside))
    return strays


def mark_fulcrums(lattice: Lattice, poses: Array) -> Array:
    """Return a mask, of the lattice's shape, of the fulcrums around the poses that lie on it."""
    corners, _, inside = _locate(lattice, poses)
    marks = np.zeros(lattice[2], dtype=bool)
    marks.reshape(-1)[corners[:, inside.all(axis=0)]] = True
    return marks


def _bend(flat: Array, peak: int, step: int, count: int) -> float:
    """Return how far the peak, or else a neighbour, stands above the fulcrums either side."""
    for shift in (0, 1, -1):
        if 0 < peak // step % count + shift < count - 1:
            at = peak + shift * step
            before, top, after = three = flat[at - step : at + step + 1 : step].tolist()
            if min(three) > UNWEIGHED:
                return top - (before + after) / 2
    return 0.0


def _locate(lattice: Lattice, poses: Array) -> tuple[Array, Array, Array]:
    """Return (8, N) flat corners, (3, N) places between them, and (3, N) flags for inside."""
    (x, y, yaw), step, shape = lattice
    half = (shape[2] - 1) / 2 * step[2]
    origin, size = np.array([(x, y, yaw + half), step], dtype=np.float32)[:, :, None]
    last, last_first, steps, offsets = _layout(shape)
    position = poses - origin
    position[2] = wrap(position[2]) + half
    position /= size
    nearest = np.fmin(np.fmax(position, 0), last)
    first = np.minimum(np.floor(nearest), last_first)
    corners = (steps @ first).astype(np.intp) + offsets
    return corners, nearest - first, np.abs(nearest - position) <= LATTICE_SLACK


@functools.lru_cache(maxsize=64)
def _layout(shape: tuple[int, ...]) -> tuple[Array, Array, Array, Array]:
    """Return the last fulcrum and first corner, the flat steps, and a cell's (8, 1) corners."""
    steps = shape[1] * shape[2], shape[2], 1
    last = np.array(shape, dtype=np.float32)[:, None] - 1
    offsets = [[sum(corner)] for corner in itertools.product(*((0, step) for step in steps))]
    return last, last - 1, np.array(steps, dtype=np.float32), np.array(offsets)
