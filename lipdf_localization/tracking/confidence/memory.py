"""A few earlier frames, and what they say of the present box."""

import statistics
from dataclasses import dataclass

import cv2

from lipdf_localization.arrays import Array
from lipdf_localization.tracking.appearance import Appearance, Model
from lipdf_localization.tracking.confidence.likeness import Shot, likeness
from lipdf_localization.tracking.confidence.scale import ConfidenceScale, Levels

_KEEP_EVERY = 8  # Sightings.
_LEVELS = 6  # Each holds two shots, twice as far apart as those of the level before.
_ASK_EVERY = 4  # Frames, while no shot is suspicious.
# The share of one answer in the confidence. A target that merely passes in front of something
# resembles it for a few frames; a box that has strayed does so for good.
_HEED = 0.35

# Likenesses. On public videos a true box seldom has less than 0.3, and scenery seldom more.
_FULL = 0.64  # This gives a confidence of 1.
_SUSPICIOUS = 0.55  # A shot that gives less is asked again in the next frame.
_PROVEN = 1.8  # This tells the target from the look-alike that a shot shows beside it.


@dataclass
class _Kept:
    shot: Shot
    model: Model
    levels: Levels
    due: float  # The turn at which to ask it next.


class Memory:
    """Keeps the first frame and some later ones: the older, the farther apart.

    With each it keeps what had been learnt by then, so that a mistake can be unlearnt.
    """

    def __init__(self, appearance: Appearance, scale: ConfidenceScale) -> None:
        self._appearance = appearance
        self._scale = scale
        self._kept: dict[int, _Kept] = {}
        self._sightings = 0
        self._turns = 0
        self._trust = 1.0
        self._suspicious: int | None = None
        self._accuser: Shot | None = None

    @property
    def latest(self) -> Shot:
        """The last frame that was kept."""
        return self._shots()[-1]

    @property
    def has_accused(self) -> bool:
        """Whether the present doubt began with a shot that spoke against the box."""
        return self._accuser is not None

    def seen(self, frame: Array, ellipse: Array) -> None:
        """Note that the target is at a (4,) ellipse in this frame."""
        number, rest = divmod(self._sightings, _KEEP_EVERY)
        self._sightings += 1
        self._accuser = None
        if not rest:
            gaps = [2**level for level in range(_LEVELS)]
            wanted = {
                0,
                self._suspicious,
                *((number // gap - back) * gap for gap in gaps for back in (0, 1)),
            }
            self._kept = {n: kept for n, kept in self._kept.items() if n in wanted}
            shot = Shot(frame.copy(), ellipse)
            self._kept[number] = _Kept(
                shot, self._appearance.model, self._scale.levels, self._turns
            )

    def check(self, frame: Array, ellipse: Array) -> float:
        """Return the confidence that one shot gives to a followed box; most frames ask none."""
        self._turns += 1
        if self._suspicious is not None:
            number = self._suspicious
        elif self._turns % _ASK_EVERY:
            return 1.0
        else:  # The latest shot is too young to know of a mistake.
            number = min(list(self._kept)[:-1] or self._kept, key=lambda n: self._kept[n].due)
            self._trust = 1.0
        kept = self._kept[number]
        ratio = likeness(frame, ellipse, kept.shot)
        # The less a shot likes the box, the sooner its turn comes again.
        kept.due = self._turns + _ASK_EVERY * len(self._kept) * min(ratio, 1.0) ** 2
        self._heed(ratio)
        self._suspicious = number if min(ratio, _FULL * self._trust) < _SUSPICIOUS else None
        return self._trust

    def _heed(self, ratio: float) -> None:
        self._trust = self._trust ** (1 - _HEED) * (ratio / _FULL) ** _HEED

    def unlearn(self, frame: Array, ellipse: Array) -> None:
        """Go back to the last shot from before the box strayed to what it holds now."""
        if self._suspicious is not None:
            self._accuser, self._suspicious = self._kept[self._suspicious].shot, None
        for number, kept in reversed(self._kept.copy().items()):
            if (
                not number
                or kept.shot is self._accuser
                or likeness(frame, ellipse, kept.shot) < _FULL
            ):
                break
            del self._kept[number]
        self._sightings = number * _KEEP_EVERY + 1
        self._appearance.model, self._scale.levels = kept.model, kept.levels

    def recognize(self, frame: Array, ellipse: Array) -> float:
        """Return the confidence that all shots together give to a box anywhere in the frame."""
        ratios = [likeness(frame, ellipse, shot, far=True) for shot in self._shots()]
        return statistics.geometric_mean(ratios) / _FULL

    def acquits(self, frame: Array, ellipse: Array) -> bool:
        """Ask the shot that caused a doubt about the doubted box; return whether it relents."""
        if self._accuser is None:
            return True
        self._heed(likeness(frame, ellipse, self._accuser))
        return self._trust * _FULL >= _SUSPICIOUS

    def accuses(self, frame: Array, ellipse: Array) -> bool:
        """Return whether the shot that caused a doubt still speaks against a box."""
        return self._accuser is not None and likeness(frame, ellipse, self._accuser) < _SUSPICIOUS

    def identifies(self, frame: Array, ellipse: Array) -> bool:
        """Return whether the shot that caused a doubt shows a box to hold the target."""
        return self._accuser is not None and likeness(frame, ellipse, self._accuser) > _PROVEN

    def rescale(self, factor: float) -> None:
        """Follow a camera whose images have become so many times larger."""
        for kept in self._kept.values():
            image, ellipse = kept.shot
            size = [max(1, round(factor * side)) for side in image.shape[1::-1]]
            kept.shot = Shot(cv2.resize(image, size), factor * ellipse)
        self._suspicious = self._accuser = None

    def _shots(self) -> list[Shot]:
        return [kept.shot for kept in self._kept.values()]
