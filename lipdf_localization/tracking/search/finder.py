"""Decide whether something that a search turns up is the missing target."""

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.tracking.appearance import Appearance
from lipdf_localization.tracking.box import near, size_of
from lipdf_localization.tracking.confidence import ConfidenceScale, Memory
from lipdf_localization.tracking.search.peaks import KINDS, SAME_PLACE, search

_NEARBY_FRAMES = 4
_LEAD = 0.4  # A candidate must close this share of the gap between its rivals and the target.
_LEAST_LEAD = 0.15
_IDENTIFIED_WITHIN = 3.0  # Target sizes. A shot knows no look-alike that was farther off.
_IDENTIFIED_AMONG = 4  # The best candidates.


class Finder:
    """Finds a missing target, and passes over look-alikes.

    A wrong find is worse than none, since the tracker then learns the wrong thing. So a
    candidate must clearly beat its rivals: the best other match in its own frame, and the best
    that was in view together with the target. Or else it must be where the target vanished, or
    the memory must tell it from them.

    Attributes
    ----------
    last_seen : (4,) array
        The ellipse near which the target is expected.
    """

    def __init__(
        self, ellipse: Array, appearance: Appearance, scale: ConfidenceScale, memory: Memory
    ) -> None:
        self._appearance = appearance
        self._scale = scale
        self._memory = memory
        self.seen(ellipse)

    def seen(self, ellipse: Array) -> None:
        """Note the (4,) ellipse at which the target was last seen."""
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
        confidences = self._scale(matches)
        distances = np.hypot(*(ellipses - self.last_seen)[:, :2].T)
        for kind in KINDS:
            best = matches[:, kind].argmax()
            ellipse, confidence = ellipses[best], confidences[best, kind]
            too_far = missing <= _NEARBY_FRAMES and distances[best] > (missing + 1) * reach
            if confidence < least or too_far:
                continue
            present = self._scale(_best_apart(ellipses, matches, ellipse))
            rival = max(present[kind], self.rivals_when_seen()[kind])
            leads = confidence - rival >= max(_LEAD * (1 - rival), _LEAST_LEAD)
            if not leads or self._memory.accuses(frame, ellipse):
                continue
            if self._memory.recognize(frame, ellipse) >= least:
                return ellipse, confidence
        in_every_way = confidences[:, KINDS].min(axis=1)
        in_every_way[distances > _IDENTIFIED_WITHIN * size_of(self.last_seen)] = -np.inf
        for index in np.argsort(-in_every_way)[:_IDENTIFIED_AMONG]:
            ellipse, confidence = ellipses[index], in_every_way[index]
            if confidence >= least and self._is_told_apart(frame, ellipse, least):
                return ellipse, confidence
        return None

    def _is_told_apart(self, frame: Array, ellipse: Array, least: float) -> bool:
        """Return whether a candidate that has no lead is the target all the same."""
        if self._memory.has_accused:  # Then the box was last on something else.
            return self._memory.identifies(frame, ellipse)
        in_place = near(ellipse[None], self.last_seen, 1.0)[0]
        return bool(in_place) and self._memory.recognize(frame, ellipse) >= least

    def rivals_when_seen(self) -> Array:
        """Return the (3,) confidences of the best things in view together with the target."""
        if self._old_rivals is None:
            frame, target = self._memory.latest
            self._old_rivals = _best_apart(*search(frame, self._appearance, target[2:]), target)
        return self._scale(self._old_rivals)


def _best_apart(ellipses: Array, matches: Array, target: Array) -> Array:
    return matches[~near(ellipses, target, SAME_PLACE)].max(axis=0, initial=0.0)
