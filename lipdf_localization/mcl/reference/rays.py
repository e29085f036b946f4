"""Operations on rays: from ranges to beam ends, and from a pose to the walls."""

import cmath

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.constants import ACROSS, CELL_DIAGONAL, NUDGE, SAMPLE_STEP
from lipdf_localization.mcl.geometry.cells import look_up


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

    A return is kept if it is ``spacing`` or more from the last one kept, and `ACROSS` of that
    sideways, so that ragged clutter counts little more than a smooth outline. ``laser`` and
    ``axes`` carry the laser's frame into the base's.
    """
    rays = np.flatnonzero((ranges > np.float32(nearest)) & (ranges < np.float32(farthest)))
    returns = ranges[rays] * np.exp(1j * (angle_min + angle_increment * rays))
    sweeps = abs(angle_increment) * ranges[rays].astype(float)
    outline, last, last_ray = [], complex(cmath.inf), -1e9
    for ray, end, sweep in zip(rays.tolist(), returns.tolist(), sweeps.tolist(), strict=True):
        if abs(end - last) >= spacing and (ray - last_ray) * sweep >= ACROSS * spacing:
            outline.append(end)
            last, last_ray = end, ray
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
) -> tuple[float, float]:
    """Return the shares of beams that end on a wall, and that instead pass through one.

    ``tolerance`` holds how near a wall an end must be, how far before its end a beam may meet a
    wall, and the share of its length by which that grows. A beam that ends on a wall is not
    traced: real ones graze corners and pass between the legs of mapped chairs.
    """
    near, margin, growth = tolerance
    start, points = _lay(pose, ends, laser)
    hits = look_up(squared, points.real, points.imag) <= near * near
    rays = points[~hits] - start
    crossing = _cross(squared, start, rays, np.abs(rays) * (1 - growth) - margin)
    return float(hits.mean()), int(crossing.sum()) / len(ends)


def drop_obstacles(
    squared: Array,
    pose: tuple[float, float, float],
    ends: Array,
    laser: tuple[float, float],
    gate: tuple[float, float, float],
    out: Array,
) -> int:
    """Write to ``out`` the beams that do not end on something unmapped; return their number.

    ``gate`` holds the range within which beams are tested, how far short of every wall one must
    end, and the share of its length by which that grows.
    """
    reach, clearance, growth = gate
    start, points = _lay(pose, ends, laser)
    rays = points - start
    lengths = np.abs(rays)
    short = (lengths < reach) & (
        look_up(squared, points.real, points.imag) > (clearance + growth * lengths) ** 2
    )
    short[short] = ~_cross(squared, start, rays[short], lengths[short])
    count = len(ends) - int(short.sum())
    out[:count] = ends[~short]
    return count


def _lay(
    pose: tuple[float, float, float], ends: Array, laser: tuple[float, float]
) -> tuple[complex, Array]:
    position, turn = complex(pose[0], pose[1]), cmath.exp(1j * pose[2])
    points = position + turn * (ends[:, 0] + 1j * ends[:, 1].astype(float))
    return position + turn * complex(*laser), points


def _cross(squared: Array, start: complex, rays: Array, lengths: Array) -> Array:
    """Return which complex rays from ``start`` meet a wall within their given lengths."""
    crossing = np.zeros(len(rays), dtype=bool)
    if len(rays):
        samples = np.maximum(lengths / SAMPLE_STEP, 0).astype(int)
        ray = np.repeat(np.arange(len(rays)), samples)
        steps = np.arange(len(ray)) - (np.cumsum(samples) - samples)[ray] + 1
        path = start + (rays * SAMPLE_STEP / np.maximum(np.abs(rays), NUDGE))[ray] * steps
        crossing[ray[look_up(squared, path.real, path.imag) == 0]] = True
    return crossing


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
