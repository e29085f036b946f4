"""Kernels on rays."""

import math
from typing import Any

from numba import float32, uint64

from lipdf_localization.arrays import Array
from lipdf_localization.backend import kernel
from lipdf_localization.mcl.reference.rays import CELL_DIAGONAL, NUDGE, SAMPLE_STEP


@kernel
def select_beams(
    ranges: Array,
    angle_min: float,
    angle_increment: float,
    nearest: float,
    farthest: float,
    spacing: float,
    budget: int,
    laser: tuple[float, float],
    axes: tuple[float, float, float, float],
    out: Array,
) -> int:
    """See `reference.select_beams`."""
    cos, sin = math.cos(angle_min), math.sin(angle_min)
    step_cos, step_sin = math.cos(angle_increment), math.sin(angle_increment)
    last_x = last_y = 1e9
    found = 0
    for reading in ranges:
        if float32(nearest) < reading < float32(farthest):
            x, y = reading * cos, reading * sin
            if (x - last_x) ** 2 + (y - last_y) ** 2 >= spacing * spacing:
                last_x, last_y = x, y
                out[found, 0] = laser[0] + x * axes[0] + y * axes[2]
                out[found, 1] = laser[1] + x * axes[1] + y * axes[3]
                found += 1
        cos, sin = cos * step_cos - sin * step_sin, sin * step_cos + cos * step_sin
    if found <= budget:
        return found
    for beam in range(budget):
        source = (2 * beam + 1) * found // (2 * budget)
        out[beam, 0], out[beam, 1] = out[source, 0], out[source, 1]
    return budget


@kernel
def _look_up(grid: Array, x: float, y: float) -> Any:
    column = min(max(int(x), 0), grid.shape[1] - 1)
    row = min(max(int(y), 0), grid.shape[0] - 1)
    return grid[uint64(row), uint64(column)]


@kernel
def agreement(
    squared: Array,
    pose: tuple[float, float, float],
    ends: Array,
    laser: tuple[float, float],
    tolerance: tuple[float, float, float],
    every: int,
) -> tuple[float, float]:
    """See `reference.agreement`; samples nearer than the nearest wall are skipped."""
    near, margin, growth = tolerance
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    start_x = pose[0] + cos * laser[0] - sin * laser[1]
    start_y = pose[1] + sin * laser[0] + cos * laser[1]
    hits = crossing = traced = 0
    for beam in range(len(ends)):
        x = pose[0] + cos * ends[beam, 0] - sin * ends[beam, 1]
        y = pose[1] + sin * ends[beam, 0] + cos * ends[beam, 1]
        hits += _look_up(squared, x, y) <= near * near
    for beam in range(0, len(ends), every):
        dx = pose[0] + cos * ends[beam, 0] - sin * ends[beam, 1] - start_x
        dy = pose[1] + sin * ends[beam, 0] + cos * ends[beam, 1] - start_y
        length = math.sqrt(dx * dx + dy * dy)
        samples = int((length * (1 - growth) - margin) / SAMPLE_STEP)
        scale, step = SAMPLE_STEP / max(length, NUDGE), 1
        while step <= samples:
            clearance = _look_up(squared, start_x + dx * scale * step, start_y + dy * scale * step)
            if clearance == 0:
                crossing += 1
                break
            step += max(int((math.sqrt(float32(clearance)) - CELL_DIAGONAL) / SAMPLE_STEP), 0) + 1
        traced += 1
    return hits / len(ends), crossing / traced


@kernel
def cast_rays(squared: Array, poses: Array, angles: Array, limits: Array, out: Array) -> None:
    """See `reference.cast_rays`."""
    for beam in range(len(angles)):  # Outermost, as one beam from close poses takes like paths.
        for i in range(poses.shape[1]):
            heading = poses[2, i] + angles[beam]
            cos, sin = math.cos(heading) or 1e-12, math.sin(heading) or 1e-12
            out[i, beam] = _cast(squared, poses[0, i], poses[1, i], cos, sin, limits[beam])


@kernel
def _cast(squared: Array, x0: float, y0: float, cos: float, sin: float, limit: float) -> float:
    rows, columns = squared.shape
    per_x, per_y, travelled = 1 / cos, 1 / sin, 0.0
    while travelled < limit:
        x, y = x0 + travelled * cos, y0 + travelled * sin
        if not (0 <= x < columns and 0 <= y < rows):
            break
        column, row = int(x), int(y)
        clearance = squared[uint64(row), uint64(column)]
        if clearance == 0:
            return travelled
        edge = min((column + (cos > 0) - x) * per_x, (row + (sin > 0) - y) * per_y)
        travelled += max(math.sqrt(clearance) - CELL_DIAGONAL, edge + NUDGE)
    return limit
