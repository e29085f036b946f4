"""Kernels on the particles."""

import math
from typing import Any

import numpy as np
from numba import carray, float32, int32, int64, uint8, uint32, uint64

from lipdf_localization.arrays import Array
from lipdf_localization.backend import kernel
from lipdf_localization.mcl.constants import (
    HEADING_BINS,
    LOWEST_LOG_RATIO,
    LOWEST_WEIGHT,
    MAX_BLOCKED,
    POSITION_BINS,
    REVERSE_EVERY,
)
from lipdf_localization.mcl.kernels.field import BLOCK
from lipdf_localization.mcl.kernels.intrinsics import on_stack
from lipdf_localization.mcl.kernels.maths import clamp, cos_sin, exp, wrap

_BINS = HEADING_BINS * POSITION_BINS**2
_FRACTION_BITS = 40


@kernel
def move(
    poses: Array,
    weights: Array,
    noise: Array,
    draws: Array,
    step: tuple[float, float, float],
    spread: tuple[float, float, float, float],
    reverse_weight: float,
) -> int:
    """See `reference.move`."""
    x, y, yaw = poses[0], poses[1], poses[2]
    room = noise.shape[1] - len(x)
    veers, alongs = noise[0][int(draws[0] * room) :], noise[1][int(draws[1] * room) :]
    acrosses, twists = noise[2][int(draws[2] * room) :], noise[3][int(draws[3] * room) :]
    bearing, distance, turn = float32(step[0]), float32(step[1]), float32(step[2])
    first = int(draws[4] * REVERSE_EVERY)
    for i in range(len(x)):
        veer, across = float32(spread[0]) * veers[i], float32(spread[2]) * acrosses[i]
        backwards = uint32(uint32(i) % uint32(REVERSE_EVERY)) == uint32(first)
        along = float32(spread[1]) * alongs[i] + (-distance if backwards else distance)
        cos, sin = cos_sin(yaw[i] + bearing + veer)
        x[i] += cos * along - sin * across
        y[i] += sin * along + cos * across
        yaw[i] = wrap(yaw[i] + turn + veer + float32(spread[3]) * twists[i])
    for i in range(first, len(x), REVERSE_EVERY):
        weights[uint64(i)] *= float32(reverse_weight)
    return first


@kernel
def largest(values: Array) -> Any:
    """Return the largest of float32 values, or zero if all are negative.

    Positive numbers sort like their bits, and a maximum over integers vectorizes.
    """
    bits, best = values.view(np.int32), int32(0)
    for i in range(len(bits)):
        best = max(best, bits[i])
    return np.int32(best).view(np.float32)


@kernel
def reweigh(
    poses: Array, weights: Array, log_likelihood: Array, solid: Array, first_reversed: int
) -> tuple[float, float]:
    """See `reference.reweigh`."""
    best, total = largest(log_likelihood), float32(0)
    for i in range(len(weights)):
        ratio = max(log_likelihood[i] - best, float32(LOWEST_LOG_RATIO))
        weights[i] = (weights[i] + float32(LOWEST_WEIGHT)) * exp(ratio)
        total += weights[i]
    kept, source = _keep_free(poses, weights, solid, log_likelihood), log_likelihood
    if kept <= (1 - MAX_BLOCKED) * total:
        kept, source = total, weights
    factor, squares = float32(1) / kept, float32(0)
    for i in range(len(weights)):
        weight = source[i] * factor
        weights[i] = weight = weight if weight >= float32(LOWEST_WEIGHT) else float32(0)
        squares += weight * weight
    reversed_weight = float32(0)
    for i in range(first_reversed, len(weights), REVERSE_EVERY):
        reversed_weight += weights[uint64(i)]
    return 1.0 / float(squares), float(reversed_weight)


@kernel
def _keep_free(poses: Array, weights: Array, solid: Array, out: Array) -> Any:
    flat, kept = solid.reshape(solid.size), float32(0)
    width, right, top = int32(solid.shape[1]), float32(solid.shape[1] - 1), float32(len(solid) - 1)
    cells = carray(on_stack(BLOCK, uint32), BLOCK)
    for start in range(0, len(weights), BLOCK):
        x, y, source, target = poses[0][start:], poses[1][start:], weights[start:], out[start:]
        count = min(BLOCK, len(source))
        for i in range(count):
            cells[i] = int32(clamp(y[i], top)) * width + int32(clamp(x[i], right))
        for i in range(count):
            cells[i] = flat[cells[i]]
        for i in range(count):
            target[i] = float32(0) if cells[i] else source[i]
            kept += target[i]
    return kept


@kernel
def moments(poses: Array, weights: Array) -> tuple[float, ...]:
    """See `reference.moments`."""
    heaviest, anchor = largest(weights), 0
    while weights[anchor] < heaviest:
        anchor += 1
    x, y, yaw = poses[0], poses[1], poses[2]
    x0, y0, yaw0 = x[anchor], y[anchor], yaw[anchor]
    mx = my = ma = xx = xy = yy = xa = ya = aa = float32(0)
    for i in range(len(weights)):
        dx, dy, da = x[i] - x0, y[i] - y0, wrap(yaw[i] - yaw0)
        wx, wy, wa = weights[i] * dx, weights[i] * dy, weights[i] * da
        mx, my, ma = mx + wx, my + wy, ma + wa
        xx, xy, yy = xx + wx * dx, xy + wx * dy, yy + wy * dy
        xa, ya, aa = xa + wa * dx, ya + wa * dy, aa + wa * da
    u, v, a = np.float64(mx), np.float64(my), np.float64(ma)
    return (
        x0 + u, y0 + v, yaw0 + a,
        xx - u * u, xy - u * v, yy - v * v, xa - u * a, ya - v * a, aa - a * a,
    )  # fmt: skip


@kernel
def count_bins(poses: Array, bin_size: float) -> int:
    """See `reference.count_bins`."""
    seen = carray(on_stack(_BINS, uint8), _BINS)
    seen[:] = 0
    per_cell, count = float32(1 / bin_size), 0
    for i in range(poses.shape[1]):
        x = int32(np.floor(poses[0, i] * per_cell)) & (POSITION_BINS - 1)
        y = int32(np.floor(poses[1, i] * per_cell)) & (POSITION_BINS - 1)
        turn = (poses[2, i] * float32(1 / math.tau) + float32(0.5)) * float32(HEADING_BINS)
        heading = int32(clamp(turn, float32(HEADING_BINS - 1)))
        key = uint32((heading * POSITION_BINS + y) * POSITION_BINS + x)
        count += 1 - int64(seen[key])
        seen[key] = 1
    return count


@kernel
def resample(poses: Array, weights: Array, offset: float, indices: Array, out: Array) -> None:
    """See `reference.resample`.

    Each particle marks the first place it would fill, and a later one overwrites the mark if it
    fills none. A running maximum then spreads the marks, so no branch depends on the weights.
    """
    count, total = out.shape[1], 0.0
    for i in range(len(weights)):
        total += weights[i]
    unit = 2.0**_FRACTION_BITS
    scale, position = count * unit / total, int(offset * unit)
    indices[: count + 1] = 0
    for i in range(len(weights)):
        indices[uint64(min(position >> _FRACTION_BITS, count))] = i
        position += int64(weights[i] * scale + 0.999)
    source = uint32(0)
    for i in range(count):
        source = max(source, indices[i])
        out[0, i], out[1, i], out[2, i] = poses[0, source], poses[1, source], poses[2, source]
