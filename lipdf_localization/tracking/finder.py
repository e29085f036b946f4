"""Decide whether something that a search turns up is the missing target."""

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.tracking.appearance import Appearance
from lipdf_localization.tracking.box import near
from lipdf_localization.tracking.confidence import ConfidenceScale
from lipdf_localization.tracking.search import KINDS, SAME_PLACE, search

_KEEP_EVERY = 10  # Frames. Copying a large one takes as long as an update.
_NEARBY_FRAMES = 4
_LEAD = 0.4  # A candidate must close this share of the gap between its rivals and the target.
_LEAST_LEAD = 0.15


class Finder:
    """Finds a missing target, and passes over look-alikes.

    A wrong find is worse than none, since the tracker then learns the wrong thing. So a
    candidate must clearly beat its rivals: the best other match in its own frame, and the best
    that was in view together with the target.
    """

    def __init__(
        self, frame: Array, ellipse: Array, appearance: Appearance, scale: ConfidenceScale
    ) -> None:
        self._appearance = appearance
        self._scale = scale
        self._sightings = 0
        self.seen(frame, ellipse)

    def seen(self, frame: Array, ellipse: Array) -> None:
        """Note that the target is at a (4,) ellipse in this frame."""
        if self._sightings % _KEEP_EVERY == 0:
            self._kept = frame.copy(), ellipse
        self._sightings += 1
        self.last_seen = ellipse
        self._old_rivals: Array | None = None

    def find(
        self, frame: Array, missing: int, reach: float, least: float
    ) -> tuple[Array, float] | None:
        """Return the target's (4,) ellipse and a confidence of at least ``least``, or None.

        While it has been ``missing`` for only a few frames, it must lie within as many times
        ``reach``, and once more, of where it was last seen.
        """
        ellipses, matches = search(frame, self._appearance, self.last_seen[2:])
        for kind in KINDS:
            best = matches[:, kind].argmax()
            ellipse, confidence = ellipses[best], self._scale(matches[best])[kind]
            distance = np.hypot(*(ellipse - self.last_seen)[:2])
            too_far = missing <= _NEARBY_FRAMES and distance > (missing + 1) * reach
            if confidence < least or too_far:
                continue
            rivals = np.maximum(self._rivals_when_seen(), _best_apart(ellipses, matches, ellipse))
            rival = self._scale(rivals)[kind]
            if confidence - rival >= max(_LEAD * (1 - rival), _LEAST_LEAD):
                return ellipse, confidence
        return None

    def _rivals_when_seen(self) -> Array:
        if self._old_rivals is None:
            frame, target = self._kept
            self._old_rivals = _best_apart(*search(frame, self._appearance, target[2:]), target)
        return self._old_rivals


def _best_apart(ellipses: Array, matches: Array, target: Array) -> Array:
    return matches[~near(ellipses, target, SAME_PLACE)].max(axis=0, initial=0.0)
