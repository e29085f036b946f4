"""Turn a match into a confidence that means the same for every target."""

from typing import NamedTuple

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


class Levels(NamedTuple):
    """The usual (3,) matches of the target and of its surroundings, over so many frames."""

    own: Array
    beside: Array
    frames: int


class ConfidenceScale:
    """A scale on which the surroundings' usual match is 0, and the target's is 1.

    Attributes
    ----------
    levels : Levels
        Learning replaces them, so earlier ones can be kept and put back.
    """

    def __init__(self, own: Array, beside: Array) -> None:
        self.levels = Levels(own - _FIRST_DISCOUNT * (own - beside), beside, 1)

    def __call__(self, matches: Array) -> Array:
        """Return the confidences, unclipped, of (..., 3) matches."""
        own, beside, _ = self.levels
        return (matches - beside) / np.maximum(own - beside, _LEAST_CONTRAST)

    def learn(self, own: Array, beside: Array) -> None:
        """Take in the matches of a frame in which the target was seen."""
        old = self.levels
        rate = max(_RATE, 1 / (old.frames + 1))
        self.levels = Levels(
            old.own + rate * (own - old.own),
            old.beside + rate * (beside - old.beside),
            old.frames + 1,
        )
