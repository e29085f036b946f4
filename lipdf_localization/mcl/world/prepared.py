"""One map, with everything that derives from it."""

import functools
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

from lipdf_localization.mcl.occupancy import OccupancyMap
from lipdf_localization.mcl.world.walls import Walls

_Part = TypeVar('_Part')


class PreparedMap:
    """The distances to a map's walls, and the fields that are made of them. Nothing changes it.

    Attributes
    ----------
    known : tuple
        What the loops need to tell walls, free space and the unknown apart.
    """

    def __init__(self, occupancy: OccupancyMap) -> None:
        self.occupancy, self.walls = occupancy, Walls(occupancy)
        self.scale = 1 / occupancy.resolution  # Cells per metre.
        layout = float(self.walls.border), self.scale
        self.known = self.walls.squared, occupancy.cells.view(np.uint8), layout
        self._parts: dict[Callable[..., Any], tuple[Hashable, Any]] = {}

    def part(self, make: Callable[[Walls, Any], _Part], options: Hashable) -> _Part:
        """Return ``make(walls, options)``, made anew only when the options change."""
        kept = self._parts.get(make)
        if kept is None or kept[0] != options:
            kept = self._parts[make] = options, make(self.walls, options)
        part: _Part = kept[1]
        return part


@functools.lru_cache(maxsize=1)
def prepare(occupancy: OccupancyMap) -> PreparedMap:
    """Return a map prepared. The last is kept, so that localizers on one map share the work."""
    return PreparedMap(occupancy)
