"""Place a lattice on a cloud."""

import math
from collections.abc import Sequence

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.constants import (
    COARSEST_TURN,
    FINEST_TURN,
    MAX_HEADINGS,
    MAX_LATTICE_SIDE,
    QUARTILE_RANGE,
    SAMPLE,
    Lattice,
)
from lipdf_localization.mcl.geometry.angles import wrap

_QUARTILES = slice(SAMPLE // 4, None, SAMPLE // 4)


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
