"""Operations on rays: from ranges to beam ends, and from a pose to the walls."""

import cmath

import numpy as np

from lipdf_localization.arrays import Array

SAMPLE_STEP = 0.75  # Cells between the points at which a beam is tested for walls.
CELL_DIAGONAL = 1.42
NUDGE = 1e-4  # Cells; carries a ray over the edge that it has reached.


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
    """Write up to ``budget`` beam ends to ``out`` (B, 2), and return their number.

    A return is kept if it is ``spacing`` or more from the last one kept. ``laser`` and ``axes``
    carry the laser's frame into the base's.
    """
    rays = np.flatnonzero((ranges > np.float32(nearest)) & (ranges < np.float32(farthest)))
    returns = ranges[rays] * np.exp(1j * (angle_min + angle_increment * rays))
    outline, last = [], complex(cmath.inf)
    for end in returns.tolist():
        if abs(end - last) >= spacing:
            outline.append(last := end)
    count = min(len(outline), budget)
    if count:
        kept = np.array(outline)[(2 * np.arange(count) + 1) * len(outline) // (2 * count)]
        out[:count] = np.column_stack([kept.real, kept.imag]) @ np.reshape(axes, (2, 2)) + laser
    return count


def agreement(
    squared: Array,
    pose: tuple[float, float, float],
    ends: Array,
    laser: tuple[float, float],
    tolerance: tuple[float, float, float],
    every: int,
) -> tuple[float, float]:
    """Return the shares of beams that end on a wall, and that pass through one.

    ``tolerance`` holds how near a wall an end must be, how far before its end a beam may meet a
    wall, and the share of its length by which that grows. Only every ``every``-th beam is traced.
    """
    near, margin, growth = tolerance
    position, turn = complex(pose[0], pose[1]), cmath.exp(1j * pose[2])
    start = position + turn * complex(*laser)
    points = position + turn * (ends[:, 0] + 1j * ends[:, 1].astype(float))
    hits = look_up(squared, points) <= near * near
    rays = points[::every] - start
    lengths = np.abs(rays)
    samples = np.maximum((lengths * (1 - growth) - margin) / SAMPLE_STEP, 0).astype(int)
    ray = np.repeat(np.arange(len(rays)), samples)
    steps = np.arange(len(ray)) - (np.cumsum(samples) - samples)[ray] + 1
    path = start + (rays * SAMPLE_STEP / np.maximum(lengths, NUDGE))[ray] * steps
    crossing = np.unique(ray[look_up(squared, path) == 0])
    return float(hits.mean()), len(crossing) / len(rays)


def look_up(grid: Array, points: Array) -> Array:
    """Return the cells under complex points; one off the grid reads the nearest edge cell."""
    rows, columns = grid.shape
    return grid[
        np.clip(points.imag, 0, rows - 1).astype(int),
        np.clip(points.real, 0, columns - 1).astype(int),
    ]


def cast_rays(squared: Array, poses: Array, angles: Array, limits: Array, out: Array) -> None:
    """Set ``out`` (N, B) to the distance at which each ray enters a wall cell.

    The (3, N) poses, (B,) angles and (B,) limits are float64. A ray that meets no wall within
    its limit gets the limit. In the open a ray leaps by the distance to the nearest wall;
    close to one it goes from cell edge to cell edge.
    """
    rows, columns = squared.shape
    headings = (poses[2, :, None] + angles).ravel()
    direction = np.array([np.cos(headings), np.sin(headings)])
    direction[direction == 0] = 1e-12
    start = np.repeat(poses[:2], len(angles), axis=1)
    ranges = np.tile(limits, poses.shape[1])
    active, travelled = np.arange(len(ranges)), np.zeros(len(ranges))
    while len(active):
        x, y = point = start[:, active] + travelled * direction[:, active]
        going = (travelled < ranges[active]) & (x >= 0) & (x < columns) & (y >= 0) & (y < rows)
        active, travelled, point = active[going], travelled[going], point[:, going]
        cell, towards = point.astype(int), direction[:, active]
        clearance = np.sqrt(squared[cell[1], cell[0]], dtype=float)
        edge = ((cell + (towards > 0) - point) / towards).min(axis=0)
        free = clearance > 0
        ranges[active[~free]] = travelled[~free]
        active = active[free]
        travelled = (travelled + np.maximum(clearance - CELL_DIAGONAL, edge + NUDGE))[free]
    out[:] = ranges.reshape(out.shape)
