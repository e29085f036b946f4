"""Find the floor in point clouds."""

import numpy as np

from lipdf_localization.arrays import Array

_BIN = 0.01  # Metres.
_HEIGHTS = np.arange(-300, 13) * _BIN  # Above the base, which is at most a layer under the floor.
_LAYER = 5  # Bins that hold the floor's points, given noise and a slight tilt.
_DOWNWARD = 0.05  # Radians. A ring that is nearly level draws a layer on the walls, too.
_CONTRAST = 3.0  # The floor has this many times the points of the layer above it.
_FEWEST = 20  # Points.
_MEMORY = 0.95  # What each cloud leaves of those before it.


class FloorFinder:
    """Takes the densest level layer under the base for the floor.

    A mistake can hardly put it too low, which alone would let the floor pass for a wall.

    Attributes
    ----------
    base_height : float
        How far the base is above the floor; 0 until one has been seen.
    """

    def __init__(self) -> None:
        self.base_height = 0.0
        self._counts = np.zeros((2, len(_HEIGHTS)))  # Of points that lie downward, and of all.

    def add(self, points: Array, sensor_height: float) -> None:
        """Take (N, 3) points: level offsets from the sensor, and heights above the base."""
        x, y, z = points.T
        bins = np.rint((z - _HEIGHTS[0]) / _BIN).astype(np.intp)
        inside = (bins >= 0) & (bins < len(_HEIGHTS))
        downward = inside & (sensor_height - z > _DOWNWARD * np.hypot(x, y))
        self._counts *= _MEMORY
        self._counts += [
            np.bincount(bins[kept], None, len(_HEIGHTS)) for kept in (downward, inside)
        ]
        layers, all_layers = (np.convolve(row, np.ones(_LAYER), 'same') for row in self._counts)
        peak = int(layers[: -_LAYER - _LAYER // 2].argmax())
        if layers[peak] >= max(_FEWEST, _CONTRAST * all_layers[peak + _LAYER]):
            near = slice(max(peak - _LAYER // 2, 0), peak + _LAYER // 2 + 1)
            self.base_height = -float(np.average(_HEIGHTS[near], weights=self._counts[0, near]))
