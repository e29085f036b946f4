"""Make a map that no longer shows its place as it is."""

import math
from collections.abc import Iterator

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.errors import InputError
from lipdf_localization.mcl.occupancy import FREE, OCCUPIED, UNKNOWN, OccupancyMap
from lipdf_localization.mcl.pose import Pose

_PATCH = 1.5  # Metres; the walls within this radius change together.
_SHIFTS = 0.3, 1.0  # Metres.


def age_map(
    occupancy: OccupancyMap,
    *,
    moved: float = 0.0,
    missing: float = 0.0,
    cropped: float = 0.0,
    seed: int = 0,
    start: Pose | None = None,
) -> OccupancyMap:
    """Return a stale map of the same size and origin; the given one stays the true world.

    Parameters
    ----------
    moved, missing : float
        The shares of the walls that are drawn 0.3 to 1 m from where they are, and not at all.
    cropped : float
        The share of the free space that is unknown, beyond a straight line.
    seed : int
        Chooses the walls and the line; negative: new on every call.
    start : Pose, optional
        A place that cropping spares if it can.
    """
    if not (min(moved, missing) >= 0 and moved + missing <= 1 and 0 <= cropped < 1):
        raise InputError(
            f'the shares of a map that are moved ({moved}) and missing ({missing}) must add up '
            f'to at most 1, and the share that is cropped ({cropped}) must be under 1'
        )
    random = np.random.default_rng(seed if seed >= 0 else None)
    cells, standing = occupancy.cells.copy(), occupancy.cells == OCCUPIED
    walls, scale = int(standing.sum()), 1 / occupancy.resolution
    redrawn = []
    for patch in _patches(standing, round(moved * walls), _PATCH * scale, random):
        distance, bearing = random.uniform(*_SHIFTS) * scale, random.uniform(0, math.tau)
        shift = np.rint(distance * np.array([math.sin(bearing), math.cos(bearing)]))
        cells[tuple(patch.T)] = FREE
        redrawn.append(patch + shift.astype(int))
    for patch in _patches(standing, round(missing * walls), _PATCH * scale, random):
        cells[tuple(patch.T)] = FREE
    for patch in redrawn:
        cells[tuple(patch[((patch >= 0) & (patch < cells.shape)).all(axis=1)].T)] = OCCUPIED
    if cropped:
        cells[_cut(occupancy, cropped, start, random)] = UNKNOWN
    return OccupancyMap(cells, occupancy.resolution, occupancy.origin)


def _patches(
    standing: Array, count: int, radius: float, random: np.random.Generator
) -> Iterator[Array]:
    """Take ``count`` cells out of ``standing``, and yield them in round (N, 2) patches."""
    reach = math.ceil(radius)
    for centre in random.permutation(np.argwhere(standing)) if count else ():
        if not standing[tuple(centre)]:
            continue
        (top, left), (bottom, right) = np.maximum(centre - reach, 0), centre + reach + 1
        near = np.argwhere(standing[top:bottom, left:right]) + np.array([top, left])
        patch = near[np.hypot(*(near - centre).T) <= radius][:count]
        standing[tuple(patch.T)] = False
        yield patch
        if not (count := count - len(patch)):
            return


def _cut(
    occupancy: OccupancyMap, share: float, start: Pose | None, random: np.random.Generator
) -> tuple[slice, slice]:
    """Return the rows and columns, on one side of the map, that hold a share of its free cells."""
    free, whole = occupancy.cells == FREE, slice(None)
    spared = occupancy.to_cells(np.array([start[:2]]))[0, ::-1] if start else (math.nan,) * 2
    cuts = []
    for axis in (0, 1):
        area = np.cumsum(free.sum(axis=1 - axis))
        low, high = np.searchsorted(area, (share * area[-1], (1 - share) * area[-1])).tolist()
        sides = (slice(low + 1), spared[axis] < low + 1), (slice(high, None), spared[axis] >= high)
        cuts += [(holds, (whole, part) if axis else (part, whole)) for part, holds in sides]
    return min((cuts[index] for index in random.permutation(4)), key=lambda cut: bool(cut[0]))[1]
