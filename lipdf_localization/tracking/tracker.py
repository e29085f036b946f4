"""Follow one target from frame to frame, notice when it is gone, and find it again."""

import logging
from collections.abc import Sequence

import cv2
import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.backend import resolve_backend
from lipdf_localization.errors import InputError
from lipdf_localization.tracking.appearance import BY_ALL, BY_COLOUR, BY_EDGES, Appearance
from lipdf_localization.tracking.box import (
    MIN_SIDE,
    Sighting,
    box_around,
    ellipse_in,
    visible_part,
)
from lipdf_localization.tracking.cloud import Cloud
from lipdf_localization.tracking.confidence import ConfidenceScale, Leaps, Memory, matches_at
from lipdf_localization.tracking.search import Finder
from lipdf_localization.tracking.settings import TrackerSettings
from lipdf_localization.tracking.state import AXES, ELLIPSE, POSITION

_PATIENCE = 3  # Doubtful frames in a row, after which the target is lost.
_EDGE_TRUST = 0.75  # Other things share a target's outline more often than its colours.
# Edges alone prove nothing: those behind a slow target are learnt too, and stay when it goes.
_MOST_EDGE_CREDIT = 0.4
_LEAD = 0.05  # Over earlier rivals, for a box that has moved on while in doubt.
_DISBELIEVED = 0.9  # Of `lost_below`: the most confidence in doubt, however good the match.
_DEFAULTS = TrackerSettings()

_log = logging.getLogger(__name__)


class Tracker:
    """Follows the target that a box marks in one frame.

    Parameters
    ----------
    frame : (H, W, 3) or (H, W) uint8
        BGR, as OpenCV gives it, or grey.
    box : four numbers
        The target's top-left corner and size, in pixels. A part outside the frame is cut off.
    settings : TrackerSettings

    Attributes
    ----------
    sighting : Sighting
        The latest result.
    backend : str
        ``'compiled'`` or ``'numpy'``.
    """

    def __init__(
        self, frame: Array, box: Sequence[float], settings: TrackerSettings = _DEFAULTS
    ) -> None:
        frame = _as_bgr(frame)
        self.settings = settings
        self.backend = resolve_backend(settings.backend)
        self.sighting = Sighting(visible_part(box, frame.shape[1], frame.shape[0]), 1.0, False)
        ellipse = ellipse_in(self.sighting.box)
        self._appearance = Appearance(frame, ellipse, settings)
        self._cloud = Cloud(ellipse, self._appearance, frame.shape, settings)
        patch = self._appearance.patch(frame, ellipse, self._cloud.reach)
        self._scale = ConfidenceScale(*matches_at(ellipse, self._appearance, patch))
        self._leaps = Leaps(self._appearance, self._scale)
        self._memory = Memory(self._appearance, self._scale)
        self._finder = Finder(ellipse, self._appearance, self._scale, self._memory)
        self._shape = frame.shape
        self._doubts = 0
        self._seen(frame, ellipse)

    def update(self, frame: Array) -> Sighting:
        """Return where the target is in the next frame, which may be of another size."""
        frame = _as_bgr(frame)
        if frame.shape != self._shape:
            self._rescale(frame)
        reach = self._cloud.reach
        patch = self._cloud.update(frame)
        ellipse = self._cloud.state[ELLIPSE]
        has_leapt = self.settings.lost_below > 0 and self._leaps.onto_neighbour(ellipse, patch)
        if has_leapt:
            self._cloud.rule_out(ellipse)
            ellipse = self._cloud.state[ELLIPSE]
        own, beside = matches_at(ellipse, self._appearance, patch)
        judge = self._judge_doubted if self._doubts else self._judge_followed
        confidence, is_seen = judge(frame, ellipse, self._scale(own).clip(0).tolist())
        if is_seen:
            self._appearance.learn(patch, ellipse)
            self._scale.learn(own, beside)
            if not has_leapt:  # Or the box could creep over in steps.
                self._leaps.seen(ellipse, patch)
            self._seen(frame, ellipse)
        else:
            confidence = self._look_elsewhere(frame, reach, confidence)
        box = box_around(self._cloud.state[ELLIPSE])
        self.sighting = Sighting(box, float(min(confidence, 1)), self._doubts >= _PATIENCE)
        return self.sighting

    def _seen(self, frame: Array, ellipse: Array) -> None:
        self._doubts = 0
        self._finder.seen(ellipse)
        self._memory.seen(frame, ellipse)

    def _judge_followed(
        self, frame: Array, ellipse: Array, cues: list[float]
    ) -> tuple[float, bool]:
        """Return the confidence in a box that was trusted a frame ago, and whether it still is."""
        least = self.settings.lost_below
        confidence = _by_any(cues, self._in_place(ellipse))
        if 0 < least <= confidence:
            confidence = min(confidence, self._memory.check(frame, ellipse))
            if confidence < least:
                self._memory.unlearn(frame, ellipse)
                self._finder.seen(np.append(ellipse[POSITION], self._memory.latest.ellipse[AXES]))
        return confidence, confidence >= least

    def _judge_doubted(
        self, frame: Array, ellipse: Array, cues: list[float]
    ) -> tuple[float, bool]:
        """Return the confidence in a box while the target is missing, and whether it is back."""
        least, in_place = self.settings.found_above, self._in_place(ellipse)
        if in_place and self._doubts < _PATIENCE:
            confidence = _by_any(cues, in_place)
        else:  # A target that turns up again must match in every way.
            confidence = min(cues[BY_ALL], cues[BY_COLOUR])
        # Elsewhere than where it vanished, the search decides all but the clearest cases.
        plausible = (
            confidence >= least
            if in_place
            else (
                confidence >= (least + 1) / 2
                and cues[BY_ALL] >= self._finder.rivals_when_seen()[BY_ALL] + _LEAD
            )
        )
        if not plausible:
            return confidence, False
        if not self._memory.acquits(frame, ellipse):
            return 0.0, False
        confidence = min(confidence, self._memory.recognize(frame, ellipse))
        return confidence, confidence >= least

    def _in_place(self, ellipse: Array) -> bool:
        x, y, half_width, half_height = self._finder.last_seen.tolist()
        return bool(abs(ellipse[0] - x) < half_width and abs(ellipse[1] - y) < half_height)

    def _look_elsewhere(self, frame: Array, reach: float, confidence: float) -> float:
        self._doubts += 1
        least = self.settings.found_above
        found = self.settings.redetect and self._finder.find(frame, self._doubts, reach, least)
        if found or self._doubts >= _PATIENCE:
            self._leaps.forget()
        if found:
            ellipse, confidence = found
            self._cloud.restart(ellipse)
            self._seen(frame, ellipse)
            return confidence
        if self._doubts >= _PATIENCE:
            # With nothing to hold them, size and speed would drift without bound.
            place, axes = self._cloud.state[POSITION], self._finder.last_seen[AXES]
            self._cloud.restart(np.append(place, axes))
        return min(confidence, _DISBELIEVED * self.settings.lost_below)

    def _rescale(self, frame: Array) -> None:
        old, new = self._shape[1::-1], frame.shape[1::-1]
        _log.warning(
            'The image size changed from %d x %d to %d x %d; the box follows.', *old, *new
        )
        factors = np.divide(new, old)
        # A new format crops or pads the view; it does not stretch the target.
        zoom = float(factors.prod()) ** 0.5
        axes = np.maximum(self._finder.last_seen[AXES] * zoom, MIN_SIDE / 2)
        ellipse = np.append(self._cloud.state[POSITION] * factors, axes)
        self._cloud = Cloud(ellipse, self._appearance, frame.shape, self.settings)
        self._leaps.forget()
        self._memory.rescale(zoom)
        self._finder.seen(ellipse)
        self._shape = frame.shape


def warm_up(settings: TrackerSettings) -> None:
    """Do nothing: the first frame is as quick as any other. It stays for programs that call it."""


def _by_any(cues: list[float], in_place: bool) -> float:
    """Return the confidence in a target that may have turned, or whose light may have changed."""
    edges = _EDGE_TRUST * cues[BY_EDGES] if in_place else 0.0
    return min(max(cues[BY_ALL], cues[BY_COLOUR], edges), cues[BY_COLOUR] + _MOST_EDGE_CREDIT)


def _as_bgr(frame: Array) -> Array:
    if not isinstance(frame, np.ndarray):
        raise InputError(f'a frame must be a NumPy array, not {type(frame).__name__}')
    if frame.dtype != np.uint8 or frame.ndim < 2 or frame.shape[2:] not in ((), (1,), (3,)):
        raise InputError(
            f'a frame must be (H, W, 3) or (H, W) uint8, not {frame.shape} {frame.dtype}'
        )
    if min(frame.shape[:2]) < MIN_SIDE:
        raise InputError(f'a frame of {frame.shape[1]} x {frame.shape[0]} pixels is too small')
    return frame if frame.shape[2:] == (3,) else cv2.cvtColor(frame, cv2.COLOR_GRAY2BGR)
