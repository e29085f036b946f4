"""Turn a match into a confidence that means the same for every target."""

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.tracking.appearance import Appearance
from lipdf_localization.tracking.patch import Patch

_RATE = 0.05
_LEAST_CONTRAST = 0.05
# The first frame matches itself perfectly, as no later one will.
_FIRST_DISCOUNT = 0.2
_ANGLES = np.arange(6) * np.pi / 3
# Shifts in half axes: none, and six to places just beside the target.
_PLACES = np.array([(0, 0, 0, 0), *((2 * np.cos(a), 2 * np.sin(a), 0, 0) for a in _ANGLES)])


def matches_at(ellipse: Array, appearance: Appearance, patch: Patch) -> tuple[Array, Array]:
    """Return the (3,) matches of a (4,) ellipse, and the mean matches of its surroundings."""
    matches = appearance.match(ellipse + _PLACES * ellipse[[2, 3, 2, 3]], patch)
    return matches[0], matches[1:].sum(axis=0) / len(_ANGLES)


class ConfidenceScale:
    """A scale on which the surroundings' usual match is 0, and the target's is 1."""

    def __init__(self, own: Array, beside: Array) -> None:
        self._own = own - _FIRST_DISCOUNT * (own - beside)
        self._beside = beside
        self._frames = 1

    def __call__(self, matches: Array) -> Array:
        """Return the confidences, unclipped, of (..., 3) matches."""
        return (matches - self._beside) / np.maximum(self._own - self._beside, _LEAST_CONTRAST)

    def learn(self, own: Array, beside: Array) -> None:
        """Take in the matches of a frame in which the target was seen."""
        self._frames += 1
        rate = max(_RATE, 1 / self._frames)
        self._own += rate * (own - self._own)
        self._beside += rate * (beside - self._beside)
