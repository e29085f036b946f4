"""The recent outline: the last metres of scans, laid together along the robot's own path."""

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.constants import PHASE, POINT_SIZE, STANDING
from lipdf_localization.mcl.operations import operations
from lipdf_localization.mcl.pose import Pose

LONGEST = 10.0  # Metres of travel; over more, the path's drift would blur it.

_CAPACITY = 2048  # Points.


class Outline:
    """Holds each surface once, however long it was in view, and nothing that was seen to move."""

    def __init__(self, backend: str) -> None:
        self.use(backend)
        self._buffer, self._spare = np.empty((2, _CAPACITY, POINT_SIZE))
        self._rows = self._buffer[:0]
        self._pose, self.travel = Pose(), 0.0
        self.began = 0.0

    def use(self, backend: str) -> None:
        """Change the back end."""
        self._loops = operations(backend)

    def forget(self) -> None:
        """Drop it all."""
        self._rows, self.began = self._buffer[:0], self.travel

    def cut(self) -> None:
        """Mark a break: a view of the metres since `began` holds nothing from before."""
        self._rows[:, PHASE] -= STANDING  # That column holds the travel at a point's sighting.
        self.began = self.travel

    def trim(self) -> None:
        """Drop what was seen before the break."""
        self._rows = self._rows[: np.count_nonzero(self._rows[:, PHASE] >= self.began)]

    def extend(self, points: Array, pose: Pose, travel: float) -> None:
        """Add a scan's points, seen from a pose on the path after so many metres."""
        count = self._loops.extend_outline(
            self._rows, points, pose, travel, travel - LONGEST, self._spare
        )
        self._buffer, self._spare = self._spare, self._buffer
        self._rows, self._pose, self.travel = self._buffer[:count], pose, travel

    def view(self, metres: float, count: int) -> Array:
        """Return up to ``count`` points from the last metres, in the last scan's base frame."""
        out = np.empty((min(count, len(self._rows)), POINT_SIZE), dtype=np.float32)
        return out[: self._loops.view_outline(self._rows, self._pose, self.travel - metres, out)]
