"""The occupancy map."""

import functools
import hashlib
import math
import struct
from dataclasses import dataclass, field

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.errors import InputError
from lipdf_localization.mcl.pose import Pose

FREE = 0
OCCUPIED = 100
UNKNOWN = -1

MAX_CELLS = 200_000_000
MAX_SIDE = 65_536
RESOLUTION_LIMITS = (0.001, 10.0)
MAX_COORDINATE = 1e8  # Metres; holds UTM coordinates.


def check_size(width: int, height: int) -> None:
    """Raise `InputError` for a map too small or too large, before its cells are read."""
    if min(width, height) < 1:
        raise InputError(f'the map is empty ({width} x {height} cells)')
    if width * height > MAX_CELLS or max(width, height) > MAX_SIDE:
        raise InputError(
            f'the map has {width} x {height} cells; the limits are {MAX_CELLS:,} cells '
            f'and {MAX_SIDE:,} a side: crop it or lower its resolution'
        )


@dataclass(frozen=True, eq=False)
class OccupancyMap:
    """A grid laid out as a ``nav_msgs/OccupancyGrid``.

    Attributes
    ----------
    cells : (height, width) int8 array
        0 is free, 100 is occupied and anything else is unknown. Row 0 is the lowest.
    resolution : float
        The side of a cell in metres.
    origin : Pose
        The outer corner of cell (0, 0) in the map frame.
    """

    cells: Array
    resolution: float
    origin: Pose = field(default_factory=Pose)

    def __post_init__(self) -> None:
        if np.ndim(self.cells) != 2:
            raise InputError(f'map cells must be 2-D, not of shape {np.shape(self.cells)}')
        object.__setattr__(self, 'cells', np.ascontiguousarray(self.cells, dtype=np.int8))
        object.__setattr__(self, 'resolution', float(self.resolution))
        object.__setattr__(self, 'origin', Pose(*map(float, self.origin)))
        check_size(self.width, self.height)
        low, high = RESOLUTION_LIMITS
        if not low <= self.resolution <= high:
            raise InputError(
                f'the map resolution must be {low} to {high} m a cell, not {self.resolution}'
            )
        if not all(math.fabs(value) <= MAX_COORDINATE for value in self.origin):
            raise InputError(
                f'the map origin must be finite and within {MAX_COORDINATE:g} m, '
                f'not {list(self.origin)}'
            )

    @property
    def width(self) -> int:
        """The number of columns."""
        return int(self.cells.shape[1])

    @property
    def height(self) -> int:
        """The number of rows."""
        return int(self.cells.shape[0])

    @functools.cached_property
    def fingerprint(self) -> str:
        """A hash of cells and geometry, the same for a map from a file and from a message."""
        # Messages carry the resolution in single precision and the yaw as a quaternion.
        x, y, yaw = self.origin
        geometry = (round(value * 1e4) for value in (x, y, math.cos(yaw), math.sin(yaw)))
        digest = hashlib.sha256(
            struct.pack('<IIf4q', self.width, self.height, self.resolution, *geometry)
        )
        digest.update(self.cells.data)
        return digest.hexdigest()

    def to_cells(self, points: Array) -> Array:
        """Return (N, 2) map-frame points as fractional (column, row); floor gives the cell."""
        return self.origin.inverse().transform(points) / self.resolution

    def to_world(self, cells: Array) -> Array:
        """Return (N, 2) fractional (column, row) as map-frame points; add 0.5 for centres."""
        return self.origin.transform(cells * self.resolution)
