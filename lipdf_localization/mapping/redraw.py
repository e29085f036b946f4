"""Change a map where the evidence contradicts it, and nowhere else."""

import math

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mapping.evidence import Evidence
from lipdf_localization.mapping.masks import Window, gaps, groups, grow, length
from lipdf_localization.mcl.occupancy import FREE, OCCUPIED, OccupancyMap

_MARGIN = 0.1  # Metres by which a surface may be off and still be the one on the map.
_LASTING = 2  # Seconds; whoever walks has left a cell by then.
_PERSON, _LINGERING = 0.85, 20  # A thing this small (m) must last longer than someone waits (s).


def margin_of(occupancy: OccupancyMap) -> float:
    """Return the distance within which a return confirms a wall of this map."""
    return max(_MARGIN, 1.5 * occupancy.resolution)


def redraw(
    occupancy: OccupancyMap, evidence: Evidence, merged: int, protected: OccupancyMap | None
) -> OccupancyMap:
    """Return the refreshed map. A cell of the evidence has ``merged`` of the map's a side."""
    rows, columns = (slice(part.start * merged, part.stop * merged) for part in evidence.window)
    cells = occupancy.cells.copy()
    part = cells[rows, columns]
    solid, empty, seconds = (
        verdict.repeat(merged, 0).repeat(merged, 1)[: part.shape[0], : part.shape[1]]
        for verdict in evidence.verdicts()
    )
    margin = round(margin_of(occupancy) / occupancy.resolution)
    was_wall = part == OCCUPIED
    # A wall that stays is not shaved: a cell goes only if it is beside one that goes with all its
    # neighbours.
    gone = was_wall & empty & grow(was_wall & ~grow(was_wall & ~empty, merged), merged)
    walls = was_wall & ~gone
    # Drawing beside a wall that stays would thicken it, and shift it a little each time.
    solid &= (seconds >= _LASTING) & ~walls
    new = solid & ~grow(walls, margin)
    for group in groups(new, margin):
        if length(*group) * occupancy.resolution <= _PERSON and seconds[group].max() < _LINGERING:
            new[group] = False
    new = solid & grow(new, margin)  # A new wall joins the old ones at its ends.
    new |= gaps(new) & ~empty & ~walls
    floor = _spread(empty & ~walls & (part != FREE), grow(new, margin) & ~new & ~walls, margin)
    refreshed = np.where(floor, np.int8(FREE), part)
    refreshed[new] = OCCUPIED
    changed = refreshed != part
    if protected:
        changed[changed] = ~_is_protected(occupancy, (rows, columns), changed, protected)
    part[changed] = refreshed[changed]
    return OccupancyMap(cells, occupancy.resolution, occupancy.origin)


def _spread(floor: Array, strip: Array, steps: int) -> Array:
    """Extend the new floor into the strip beside a new wall, which no view can show as empty."""
    for _ in range(steps):
        # Only sideways, which cannot slip through a diagonal wall.
        beside = np.zeros_like(floor)
        for source, target in ((floor, beside), (floor.T, beside.T)):
            target[1:] |= source[:-1]
            target[:-1] |= source[1:]
        floor = floor | (beside & strip)
    return floor


def _is_protected(
    occupancy: OccupancyMap, window: Window, cells: Array, protected: OccupancyMap
) -> Array:
    """Return, for each marked cell of a window, whether an occupied cell of the mask is in it."""
    corners = np.argwhere(cells)[:, ::-1] + (window[1].start, window[0].start)
    samples = min(8, math.ceil(occupancy.resolution / protected.resolution - 1e-6))
    found = np.zeros(len(corners), bool)
    for offset in np.ndindex(samples, samples):
        points = occupancy.to_world(corners + (np.array(offset) + 0.5) / samples)
        places = np.floor(protected.to_cells(points)).astype(int)
        inside = ((places >= 0) & (places < (protected.width, protected.height))).all(axis=1)
        found[inside] |= protected.cells[tuple(places[inside].T[::-1])] == OCCUPIED
    return found
