"""A world and a path of 24 stops like those of the paper's Figure 9, whose data is not given."""

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.occupancy import FREE, OCCUPIED, OccupancyMap

# The paper names no unit of length. Its constants are read in cells of this size, in metres.
CELL = 0.05
SIZE = (20.0, 15.0)
MAX_RANGE = 25.0  # The diagonal: every beam meets a wall.

# Left, bottom, right and top, in metres; the first four are the outer walls.
_BLOCKS = (
    (0.0, 0.0, 20.0, 0.2),
    (0.0, 14.8, 20.0, 15.0),
    (0.0, 0.0, 0.2, 15.0),
    (19.8, 0.0, 20.0, 15.0),
    (0.0, 5.0, 12.0, 5.4),
    (7.0, 9.8, 20.0, 10.2),
    (5.0, 0.0, 6.5, 1.2),
    (9.0, 3.8, 10.5, 5.0),
    (17.5, 0.0, 20.0, 2.5),
    (18.0, 6.5, 19.0, 8.0),
    (0.0, 7.0, 1.5, 9.0),
    (9.5, 8.8, 11.0, 9.8),
    (2.0, 12.5, 3.5, 13.5),
    (12.0, 13.8, 14.5, 15.0),
)
_STOPS = (
    (2.0, 2.0), (3.8, 2.7), (5.7, 3.0), (7.6, 2.5), (9.4, 1.8), (11.3, 1.9),
    (13.1, 2.6), (14.6, 3.8), (15.3, 5.5), (14.6, 7.2), (12.9, 7.9), (11.1, 7.3),
    (9.2, 6.9), (7.3, 7.2), (5.6, 8.0), (4.6, 9.6), (5.0, 11.4), (6.6, 12.4),
    (8.5, 12.8), (10.4, 12.4), (12.2, 11.8), (14.1, 11.7), (15.9, 12.3), (17.6, 13.2),
)  # fmt: skip


def make_map() -> OccupancyMap:
    """Return three halls, joined end to end, with a few obstacles."""
    cells = np.full((round(SIZE[1] / CELL), round(SIZE[0] / CELL)), FREE)
    for left, bottom, right, top in np.rint(np.divide(_BLOCKS, CELL)).astype(int):
        cells[bottom:top, left:right] = OCCUPIED
    return OccupancyMap(cells, CELL)


def make_path() -> Array:
    """Return the (24, 3) true poses. Each faces the next, and headings are not wrapped."""
    east, north = np.diff(_STOPS, axis=0).T
    headings = np.unwrap(np.arctan2(north, east))
    return np.column_stack([_STOPS, [*headings, headings[-1]]])
