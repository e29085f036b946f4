"""Kernels on rays."""

import math
from typing import Any

import numpy as np
from numba import float32, uint64

from lipdf_localization.arrays import Array
from lipdf_localization.backend import kernel
from lipdf_localization.mcl.reference.rays import ACROSS, CELL_DIAGONAL, NUDGE, SAMPLE_STEP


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
    found, last_ray = 0, -1e9
    for ray, reading in enumerate(ranges):
        sideways = (ray - last_ray) * (abs(angle_increment) * reading)
        if float32(nearest) < reading < float32(farthest) and sideways >= ACROSS * spacing:
            x, y = reading * cos, reading * sin
            if (x - last_x) ** 2 + (y - last_y) ** 2 >= spacing * spacing:
                last_x, last_y, last_ray = x, y, ray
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
def _crosses(squared: Array, x: float, y: float, dx: float, dy: float, length: float) -> bool:
    """See `reference.rays._cross`; samples nearer than the nearest wall are skipped."""
    scale, step = SAMPLE_STEP / max(math.sqrt(dx * dx + dy * dy), NUDGE), 1
    while step <= length / SAMPLE_STEP:
        clearance = _look_up(squared, x + dx * scale * step, y + dy * scale * step)
        if clearance == 0:
            return True
        step += max(int((math.sqrt(float32(clearance)) - CELL_DIAGONAL) / SAMPLE_STEP), 0) + 1
    return False


@kernel
def agreement(
    squared: Array,
    pose: tuple[float, float, float],
    ends: Array,
    laser: tuple[float, float],
    tolerance: tuple[float, float, float],
) -> tuple[float, float]:
    """See `reference.agreement`."""
    near, margin, growth = tolerance
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    x, y = pose[0] + cos * laser[0] - sin * laser[1], pose[1] + sin * laser[0] + cos * laser[1]
    hits = crossing = 0
    for beam in range(len(ends)):
        forward, left = ends[beam, 0] - laser[0], ends[beam, 1] - laser[1]
        dx, dy = cos * forward - sin * left, sin * forward + cos * left
        if _look_up(squared, x + dx, y + dy) <= near * near:
            hits += 1
        else:
            length = math.sqrt(dx * dx + dy * dy) * (1 - growth) - margin
            crossing += _crosses(squared, x, y, dx, dy, length)
    return hits / len(ends), crossing / len(ends)


@kernel
def drop_obstacles(
    squared: Array,
    pose: tuple[float, float, float],
    ends: Array,
    laser: tuple[float, float],
    gate: tuple[float, float, float],
    out: Array,
) -> int:
    """See `reference.drop_obstacles`."""
    reach, clearance, growth = gate
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    x, y = pose[0] + cos * laser[0] - sin * laser[1], pose[1] + sin * laser[0] + cos * laser[1]
    count = 0
    for beam in range(len(ends)):
        forward, left = ends[beam, 0] - laser[0], ends[beam, 1] - laser[1]
        dx, dy = cos * forward - sin * left, sin * forward + cos * left
        length = math.sqrt(dx * dx + dy * dy)
        if (
            length >= reach
            or _look_up(squared, x + dx, y + dy) <= (clearance + growth * length) ** 2
            or _crosses(squared, x, y, dx, dy, length)
        ):
            out[count, 0], out[count, 1] = ends[beam, 0], ends[beam, 1]
            count += 1
    return count


@kernel
def cast_rays(squared: Array, poses: Array, angles: Array, limits: Array, out: Array) -> None:
    """See `reference.cast_rays`."""
    facing_x, facing_y = np.cos(poses[2]), np.sin(poses[2])
    for beam in range(len(angles)):  # Outermost, as one beam from close poses takes like paths.
        forward, left = math.cos(angles[beam]), math.sin(angles[beam])
        for i in range(poses.shape[1]):
            cos = facing_x[i] * forward - facing_y[i] * left or 1e-12
            sin = facing_y[i] * forward + facing_x[i] * left or 1e-12
            out[i, beam] = _cast(squared, poses[0, i], poses[1, i], cos, sin, limits[beam])


@kernel
def _cast(squared: Array, x0: float, y0: float, cos: float, sin: float, limit: float) -> float:
    rows, columns = squared.shape
    per_x, per_y, travelled = 1 / cos, 1 / sin, 0.0
    while travelled < limit:
        x, y = x0 + travelled * cos, y0 + travelled * sin
        if not (0 <= x < columns and 0 <= y < rows):
            break
        clearance = squared[uint64(int(y)), uint64(int(x))]
        if clearance == 0:
            return travelled
        travelled += leap(clearance, x, y, per_x, per_y)
    return limit


@kernel
def leap(clearance: Any, x: float, y: float, per_x: float, per_y: float) -> float:
    """Return how far a ray can safely go from a free cell; ``per_x`` is its length per column."""
    edge = min((int(x) + (per_x > 0) - x) * per_x, (int(y) + (per_y > 0) - y) * per_y)
    return max(math.sqrt(clearance) - CELL_DIAGONAL, edge + NUDGE)
