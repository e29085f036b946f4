"""Decide whether something that a search turns up is the missing target."""

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.tracking.appearance import Appearance
from lipdf_localization.tracking.box import near
from lipdf_localization.tracking.confidence import ConfidenceScale
from lipdf_localization.tracking.search import SAME_PLACE, search

_KEEP_EVERY = 10  # Frames. Copying a large one takes as long as an update.
_NEARBY_FRAMES = 4
_LEAD = 0.4  # A candidate must close this share of the gap between its rivals and the target.
_SURE = 0.95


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
        self._old_rival: float | None = None

    def find(
        self, frame: Array, missing: int, reach: float, least: float
    ) -> tuple[Array, float] | None:
        """Return the target's (4,) ellipse and a confidence of at least ``least``, or None.

        While it has been ``missing`` for only a few frames, it must lie within as many times
        ``reach``, and once more, of where it was last seen.
        """
        ellipses, matches = search(frame, self._appearance, self.last_seen[2:])
        best = matches.argmax()
        confidence = self._scale(matches[best])
        distance = np.hypot(*(ellipses[best] - self.last_seen)[:2])
        if confidence < least or (missing <= _NEARBY_FRAMES and distance > (missing + 1) * reach):
            return None
        if self._old_rival is None:
            old_frame, target = self._kept
            self._old_rival = _best_apart(*search(old_frame, self._appearance, target[2:]), target)
        rival = self._scale(max(self._old_rival, _best_apart(ellipses, matches, ellipses[best])))
        if confidence < min(rival + _LEAD * (1 - rival), _SURE):
            return None
        return ellipses[best], confidence


def _best_apart(ellipses: Array, matches: Array, target: Array) -> float:
    return float(matches[~near(ellipses, target, SAME_PLACE)].max(initial=0.0))
