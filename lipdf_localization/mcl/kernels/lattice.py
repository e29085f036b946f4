"""Li-PDF on a likelihood field in one kernel: `LatticeUpdate` and `mcl.lattice`, fused."""

import math
from typing import Any

import numpy as np
from numba import carray, float32, int32, uint32, uint64

from lipdf_localization.arrays import Array
from lipdf_localization.backend import kernel
from lipdf_localization.mcl.constants import ROW
from lipdf_localization.mcl.filter.lattice import (
    CONTENDER_NATS,
    HEADING_STEPS,
    MAX_HEADINGS,
    QUARTILE_RANGE,
    ROUGH_EVERY,
    SAMPLE,
)
from lipdf_localization.mcl.kernels.cloud import largest
from lipdf_localization.mcl.kernels.field import BLOCK, weigh, weigh_block
from lipdf_localization.mcl.kernels.intrinsics import MAX_RUNS, add_runs, on_stack
from lipdf_localization.mcl.kernels.maths import clamp, cos_sin, wrap
from lipdf_localization.mcl.world.walls import MAX_LATTICE_SIDE

# A lattice: its first x, y and heading, the steps in position and heading, and its shape.
Lattice = tuple[float, float, float, int, float, int, int, int]

_FEWEST_PARTICLES = 250  # For fewer, even placing a lattice costs too much.
_GROUP = 64  # Particles that one vector test clears of being strays.
_FIT_COST = 5  # Look-ups that cost as much as fitting one particle,
_ROW_COST = 1.5  # and as adding one run to a row of fulcrums.


@kernel
def weigh_on_lattice(
    field: Array,
    planes: Array,
    poses: Array,
    ends: Array,
    scale: float,
    sigmas: float,
    values: Array,
    squares: Array,
    out: Array,
) -> Lattice:
    """Fill ``out`` with log-likelihoods, and return the lattice.

    ``values`` receives the fulcrums' sums by heading, y and x, each row filled up to a multiple
    of `ROW`; ``squares`` is uint64 scratch of the same length. The lattice has no headings if
    weighing directly was cheaper.
    """
    if len(out) < _FEWEST_PARTICLES:
        weigh(field, poses, ends, scale, out)
        return 0.0, 0.0, 0.0, 0, 0.0, 0, 0, 0
    lattice = _place(poses, ends, planes.shape[1], sigmas)
    x, y, yaw, stride, turn, columns, rows, headings = lattice
    runs = headings * (rows * _pitch(columns) // ROW + 2)
    if runs * len(ends) * _ROW_COST + len(out) * _FIT_COST > 0.7 * len(out) * len(ends):
        weigh(field, poses, ends, scale, out)
        return x, y, yaw, stride, turn, columns, rows, 0
    _evaluate(planes, ends, lattice, values)
    bends = _bends(values, lattice)
    unit = _pack(values, lattice, len(ends), squares)
    _fit(poses, lattice, squares, unit, bends, scale, out)
    _weigh_strays(field, poses, ends, scale, largest(out) - CONTENDER_NATS, out)
    return lattice


@kernel
def _span(sample: Array, step: float, sigmas: float, most: int) -> tuple[float, int]:
    # Quartiles by counting: all pairs in vectors beat a sort and its mispredicted branches.
    lower = centre = upper = float32(-np.inf)
    for i in range(SAMPLE):
        below = int32(0)
        for j in range(SAMPLE):
            below = int32(below + int32(sample[j] < sample[i]))
        lower = max(lower, sample[i] if below <= SAMPLE // 4 else lower)
        centre = max(centre, sample[i] if below <= SAMPLE // 2 else centre)
        upper = max(upper, sample[i] if below <= 3 * SAMPLE // 4 else upper)
    wanted = np.ceil(2 * sigmas / QUARTILE_RANGE * (upper - lower) / step) + 1
    count = int(max(clamp(float32(wanted), float32(most)), 3))
    return float(centre) - (count - 1) / 2 * step, count


@kernel
def _place(poses: Array, ends: Array, stride: int, sigmas: float) -> Lattice:
    length = float32(0)
    for beam in range(len(ends)):
        length += np.sqrt(ends[beam, 0] ** 2 + ends[beam, 1] ** 2)
    typical = max(float(length) / len(ends), stride)
    turn = min(max(stride / typical, HEADING_STEPS[0]), HEADING_STEPS[1])
    sample = carray(on_stack(192, float32), (3, SAMPLE))
    for i in range(SAMPLE):
        for axis in range(3):
            sample[axis, i] = poses[axis, uint64(i * poses.shape[1] // SAMPLE)]
    east = north = float32(0)
    for i in range(SAMPLE):
        cos, sin = cos_sin(sample[2, i])
        east, north = east + cos, north + sin
    facing = float32(math.atan2(north, east))
    for i in range(SAMPLE):
        sample[2, i] = facing + wrap(sample[2, i] - facing)
    x, columns = _span(sample[0], float(stride), sigmas, MAX_LATTICE_SIDE)
    y, rows = _span(sample[1], float(stride), sigmas, MAX_LATTICE_SIDE)
    yaw, headings = _span(sample[2], turn, sigmas, MAX_HEADINGS)
    return x, y, yaw, stride, turn, columns, rows, headings


@kernel
def _pitch(columns: int) -> int:
    return (columns + ROW - 1) // ROW * ROW


@kernel
def _evaluate(planes: Array, ends: Array, lattice: Lattice, values: Array) -> None:
    x, y, yaw, stride, turn, columns, rows, headings = lattice
    flat, pitch = planes.reshape(planes.size), _pitch(columns)
    plane, width = int32(planes.shape[2]), int32(stride * planes.shape[2])
    right = float32(width - MAX_LATTICE_SIDE * stride)
    top = float32(len(planes) - MAX_LATTICE_SIDE * stride)
    offsets = carray(on_stack(BLOCK, int32), BLOCK)
    values[: headings * rows * pitch] = 0
    for heading in range(headings):
        cos, sin = cos_sin(float32(yaw + heading * turn))
        for first in range(0, len(ends), BLOCK):
            part = ends[first : first + BLOCK]
            for beam in range(len(part)):
                forward, left = part[beam, 0], part[beam, 1]
                column = int32(clamp(float32(x) + cos * forward - sin * left, right))
                row = int32(clamp(float32(y) + sin * forward + cos * left, top))
                place = int32((float32(column) + float32(0.5)) * float32(1 / stride))
                offsets[beam] = row * width + (column - place * stride) * plane + place
            for row in range(rows):
                for column in range(0, columns, ROW):
                    at = (heading * rows + row) * pitch + column
                    add_runs(flat, row * stride * width + column, offsets, len(part), values, at)


@kernel
def _bends(values: Array, lattice: Lattice) -> tuple[Any, Any, Any]:
    columns, rows, headings = lattice[5:]
    pitch, best, line, column = _pitch(columns), float32(-1), 0, 0
    for row in range(headings * rows):
        for k in range(columns):
            if values[uint64(row * pitch + k)] > best:
                best, line, column = values[uint64(row * pitch + k)], row, k
    at = line * pitch + column
    return (
        _bend(values, at, 1, column, columns),
        _bend(values, at, pitch, line % rows, rows),
        _bend(values, at, pitch * rows, line // rows, headings),
    )


@kernel
def _bend(values: Array, at: int, step: int, index: int, count: int) -> Any:
    if 0 < index < count - 1:
        return values[at] - (values[at - step] + values[at + step]) * float32(0.5)
    return float32(0)


@kernel
def _pack(values: Array, lattice: Lattice, beams: int, squares: Array) -> Any:
    """Put the four corners of each square into one word, 16 bits each; return a level's worth."""
    columns, rows, headings = lattice[5:]
    pitch, unit = _pitch(columns), float32(max(beams / MAX_RUNS, 1.0))
    per_unit, above = float32(1) / unit, values[pitch:]
    for at in range((headings * rows - 1) * pitch - 1):
        lower = int32(values[at] * per_unit) | int32(values[at + 1] * per_unit) << 16
        upper = int32(above[at] * per_unit) | int32(above[at + 1] * per_unit) << 16
        squares[at] = uint64(lower) | uint64(upper) << uint64(32)
    return unit


@kernel
def _fit(
    poses: Array,
    lattice: Lattice,
    squares: Array,
    unit: Any,
    bends: tuple[Any, Any, Any],
    scale: float,
    out: Array,
) -> None:
    """Interpolate, and make the result negative for poses off the lattice.

    All is done in vectors but two plain reads per pose, which are far faster than eight gathers.
    """
    low_x, low_y, low_yaw, stride, turn, columns, rows, headings = lattice
    pitch = uint64(_pitch(columns))
    layer = uint64(pitch * uint64(rows))
    half = float32((headings - 1) / 2)
    middle, per_cell = float32(low_yaw + half * turn), float32(1 / stride)
    last_u, last_v = float32(columns - 1.001), float32(rows - 1.001)
    last_w = float32(headings - 1.001)
    cells = carray(on_stack(BLOCK, uint32), BLOCK)
    parts = carray(on_stack(1024, float32), (4, BLOCK))
    corners = carray(on_stack(512, uint64), (2, BLOCK))
    for start in range(0, len(out), BLOCK):
        x, y, yaw, fitted = poses[0][start:], poses[1][start:], poses[2][start:], out[start:]
        count = min(BLOCK, len(fitted))
        for i in range(count):
            free_u, free_v = (x[i] - float32(low_x)) * per_cell, (y[i] - float32(low_y)) * per_cell
            free_w = wrap(yaw[i] - middle) * float32(1 / turn) + half
            u, v, w = clamp(free_u, last_u), clamp(free_v, last_v), clamp(free_w, last_w)
            inside = (u == free_u) & (v == free_v) & (w == free_w)
            cells[i] = int32(w) * int32(layer) + int32(v) * int32(pitch) + int32(u)
            u, v, w = u - np.floor(u), v - np.floor(v), w - np.floor(w)
            bulge = bends[0] * (u - u * u) + bends[1] * (v - v * v) + bends[2] * (w - w * w)
            parts[0, i], parts[1, i], parts[2, i] = u, v, w
            parts[3, i] = bulge if inside else float32(-1e30)
        for i in range(count):
            at = uint64(cells[i])
            corners[0, i], corners[1, i] = squares[at], squares[at + layer]
        for i in range(count):
            lower = _bilinear(corners[0, i], parts[0, i], parts[1, i])
            upper = _bilinear(corners[1, i], parts[0, i], parts[1, i])
            value = (lower + parts[2, i] * (upper - lower)) * unit
            fitted[i] = (value + parts[3, i]) * float32(scale)


@kernel
def _bilinear(square: Any, u: Any, v: Any) -> Any:
    low, high = _linear(uint32(square), u), _linear(uint32(square >> uint64(32)), u)
    return low + v * (high - low)


@kernel
def _linear(pair: Any, u: Any) -> Any:
    left, right = float32(int32(pair & 0xFFFF)), float32(int32(pair >> 16))
    return left + u * (right - left)


@kernel
def _weigh_strays(
    field: Array, poses: Array, ends: Array, scale: float, cut: float, out: Array
) -> None:
    indices = carray(on_stack(BLOCK, uint32), BLOCK)
    block = carray(on_stack(1024, float32), (4, BLOCK))
    x, y, yaw, values = block[0], block[1], block[2], block[3]
    rough_scale = scale * len(ends) / ((len(ends) + ROUGH_EVERY - 1) // ROUGH_EVERY)
    following = 0
    while following < len(out):
        count = uint64(0)
        while following < len(out) and count <= BLOCK - _GROUP:
            group, negative = out[following : following + _GROUP], int32(0)
            for i in range(len(group)):
                negative |= int32(group[i] < 0)
            for i in range(len(group) if negative else 0):
                indices[count] = following + i
                count += uint64(group[i] < 0)
            following += _GROUP
        for every, factor in ((ROUGH_EVERY, rough_scale), (1, scale)):
            for i in range(count):
                x[i], y[i] = poses[0, indices[i]], poses[1, indices[i]]
                yaw[i] = poses[2, indices[i]]
            weigh_block(field, x, y, yaw, ends, every, factor, values[:count])
            contenders = uint64(0)
            for i in range(count):
                out[indices[i]] = values[i]
                indices[contenders] = indices[i]
                contenders += uint64(values[i] > cut)
            count = contenders
            if count == 0:
                break
