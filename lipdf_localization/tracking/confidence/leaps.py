"""Tell a target's sudden move from a leap of the box onto a neighbour."""

import math

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.tracking.appearance import BY_ALL, Appearance
from lipdf_localization.tracking.box import near, size_of
from lipdf_localization.tracking.confidence.scale import ConfidenceScale
from lipdf_localization.tracking.patch import Patch

_LEAP = 1.5  # Half axes in one frame,
_UNUSUAL = 6.0  # and this many times the target's usual step.
_RATE = 0.1
_NEWCOMER = 0.15  # A place whose confidence has risen by this much holds something new.
# A leap to a match as good as the target's usual one more often mends a mistake than makes one.
_CONVINCING = 0.95
_NEARBY = np.array([(x, y, 0, 0) for x in range(-3, 4) for y in range(-2, 3)]) / 4  # Half axes.


class Leaps:
    """Remembers the last sighting, and how far the target usually moves between two."""

    def __init__(self, appearance: Appearance, scale: ConfidenceScale) -> None:
        self._appearance = appearance
        self._scale = scale
        self._last: tuple[Array, Patch] | None = None
        self._pace = 0.0

    def seen(self, ellipse: Array, patch: Patch) -> None:
        """Note that the target is at a (4,) ellipse of this patch's frame."""
        if self._last:
            self._pace += _RATE * (_step(self._last[0], ellipse) - self._pace)
        self._last = ellipse, patch

    def forget(self) -> None:
        """Drop the last sighting, once it no longer says where the target can be."""
        self._last = None

    def onto_neighbour(self, ellipse: Array, patch: Patch) -> bool:
        """Return whether the box has leapt to something that was there beside the target."""
        if not self._last:
            return False
        was, earlier = self._last
        if _step(was, ellipse) <= _UNUSUAL * self._pace or near(ellipse[None], was, _LEAP)[0]:
            return False
        places = ellipse + _NEARBY * np.tile(ellipse[2:], 2)
        before = self._best(places[~near(places, was, 1.0)], earlier)
        return self._best(ellipse[None], patch) < min(before + _NEWCOMER, _CONVINCING)

    def _best(self, ellipses: Array, patch: Patch) -> float:
        return float(self._scale(self._appearance.match(ellipses, patch))[:, BY_ALL].max())


def _step(start: Array, end: Array) -> float:
    """Return the distance between two ellipses, in the first one's sizes."""
    return math.hypot(end[0] - start[0], end[1] - start[1]) / size_of(start)
