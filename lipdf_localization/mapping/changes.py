"""How a refreshed map differs from the old one, as a grid, as figures and in words."""

import functools
from typing import Any, NamedTuple

import numpy as np

from lipdf_localization.mapping.masks import groups, length
from lipdf_localization.mcl.occupancy import FREE, OCCUPIED, OccupancyMap

# RViz's costmap colours show 0 as nothing, 100 as magenta, 99 as cyan and 1 as blue.
APPEARED, GONE, NEW_FLOOR = 100, 99, 1

_KINDS = {'appeared': APPEARED, 'gone': GONE}
_SMALLEST = 0.2  # Metres; shorter changes count in the areas, but are not listed.
_LONG_WALL = 2.0  # Metres.
_LISTED, _DESCRIBED = 200, 5


class Change(NamedTuple):
    """A group of cells that ``'appeared'`` or are ``'gone'``: its middle in the map, and size."""

    kind: str
    x: float
    y: float
    length_m: float
    area_m2: float

    def __str__(self) -> str:
        return f'{self.length_m:.1f} m at ({self.x:.1f}, {self.y:.1f})'


class Refresh:
    """A map before and after a drive.

    Attributes
    ----------
    original, occupancy : OccupancyMap
        The old map and the refreshed one, which have the same size, resolution and origin.
    views : int
        How many scans were taken as evidence.
    """

    def __init__(self, original: OccupancyMap, occupancy: OccupancyMap, views: int) -> None:
        self.original, self.occupancy, self.views = original, occupancy, views
        changed = original.cells != occupancy.cells
        before, after = original.cells[changed], occupancy.cells[changed]
        kinds = np.where(after != FREE, APPEARED, np.where(before == OCCUPIED, GONE, NEW_FLOOR))
        self._cells = np.zeros(changed.shape, np.int8)
        self._cells[changed] = kinds
        self._areas = {
            name: np.count_nonzero(kinds == value) * original.resolution**2
            for name, value in (_KINDS | {'new_floor': NEW_FLOOR}).items()
        }

    def grid(self) -> OccupancyMap:
        """Return a grid of 0 for no change, `APPEARED`, `GONE` and `NEW_FLOOR`."""
        return OccupancyMap(self._cells, self.original.resolution, self.original.origin)

    @functools.cached_property
    def changes(self) -> list[Change]:
        """The things that appeared and went, the largest first."""
        resolution, found = self.original.resolution, []
        for kind, value in _KINDS.items():
            for rows, columns in groups(self._cells == value, max(1, round(0.05 / resolution))):
                middle = np.array([[columns.min() + columns.max(), rows.min() + rows.max()]]) / 2
                x, y = self.original.to_world(middle + 0.5)[0].tolist()
                size = length(rows, columns) * resolution, len(rows) * resolution**2
                if size[0] >= _SMALLEST:
                    found.append(Change(kind, x, y, *size))
        return sorted(found, key=lambda change: -change.area_m2)

    def as_dict(self) -> dict[str, Any]:
        """Return the figures as JSON holds them."""
        return {
            **{f'{name}_m2': area for name, area in self._areas.items()},
            'largest': [change._asdict() for change in self.changes[:_LISTED]],
            'views': self.views,
            'warnings': self.warnings(),
        }

    def describe(self) -> list[str]:
        """Return a line with the areas, and one for each of the largest changes."""
        areas = '{appeared:.2f} m2 appeared, {gone:.2f} m2 went, {new_floor:.1f} m2 is new floor'
        largest = [f'{change.kind}: {change}' for change in self.changes[:_DESCRIBED]]
        return [areas.format(**self._areas), *largest]

    def warnings(self) -> list[str]:
        """Return what to check before a planner uses the refreshed map."""
        if not self.views:
            return ['the map is unchanged, since the pose was never known well enough']
        walls = [c for c in self.changes if c.kind == 'gone' and c.length_m >= _LONG_WALL]
        if not walls:
            return []
        walls.sort(key=lambda wall: -wall.length_m)
        what = 'a long wall was' if len(walls) == 1 else f'{len(walls)} long walls were'
        places = ', '.join([*map(str, walls[:_DESCRIBED]), *['...'] * (len(walls) > _DESCRIBED)])
        return [
            f'{what} erased: {places}. The laser also sees through glass and painted keep-outs: '
            'protect those with a mask'
        ]
