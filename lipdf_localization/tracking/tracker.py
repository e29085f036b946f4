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
    near,
    visible_part,
)
from lipdf_localization.tracking.cloud import Cloud
from lipdf_localization.tracking.confidence import ConfidenceScale, matches_at
from lipdf_localization.tracking.finder import Finder
from lipdf_localization.tracking.settings import TrackerSettings
from lipdf_localization.tracking.state import AXES, ELLIPSE, POSITION

_PATIENCE = 3  # Doubtful frames in a row, after which the target is lost.
_EDGE_TRUST = 0.75  # Other things share a target's outline more often than its colours.
# Edges alone prove nothing: those behind a slow target are learnt too, and stay when it goes.
_MOST_EDGE_CREDIT = 0.4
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
        ``'numba'`` or ``'numpy'``.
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
        self._finder = Finder(frame, ellipse, self._appearance, self._scale)
        self._shape = frame.shape
        self._doubts = 0

    def update(self, frame: Array) -> Sighting:
        """Return where the target is in the next frame, which may be of another size."""
        frame = _as_bgr(frame)
        if frame.shape != self._shape:
            self._rescale(frame)
        reach = self._cloud.reach
        patch = self._cloud.update(frame)
        ellipse = self._cloud.state[ELLIPSE]
        own, beside = matches_at(ellipse, self._appearance, patch)
        confidence, is_seen = self._judge(ellipse, self._scale(own).clip(0).tolist())
        self._appearance.learn(patch, ellipse, trusted=is_seen)
        if is_seen:
            self._doubts = 0
            self._scale.learn(own, beside)
            self._finder.seen(frame, ellipse)
        else:
            confidence = self._look_elsewhere(frame, reach, confidence)
        box = box_around(self._cloud.state[ELLIPSE])
        self.sighting = Sighting(box, float(min(confidence, 1)), self._doubts >= _PATIENCE)
        return self.sighting

    def _judge(self, ellipse: Array, confidences: list[float]) -> tuple[float, bool]:
        """Return one confidence, and whether it is enough.

        A target that has kept its place may have turned, or the light may have changed, so its
        colours or its edges vouch for it. One that turns up again must match in every way.
        """
        overall, colour, edges = (confidences[kind] for kind in (BY_ALL, BY_COLOUR, BY_EDGES))
        settings = self.settings
        in_place = near(ellipse[None], self._finder.last_seen, 1.0)[0]
        if not self._doubts or (in_place and self._doubts < _PATIENCE):
            confidence = max(overall, colour, _EDGE_TRUST * edges if in_place else 0.0)
            confidence = min(confidence, colour + _MOST_EDGE_CREDIT)
            least = settings.found_above if self._doubts else settings.lost_below
        else:
            confidence = min(overall, colour)
            # Only the search knows the look-alikes, so it decides all but the clearest cases.
            least = settings.found_above if in_place else (settings.found_above + 1) / 2
        return confidence, confidence >= least

    def _look_elsewhere(self, frame: Array, reach: float, confidence: float) -> float:
        self._doubts += 1
        least = self.settings.found_above
        found = self.settings.redetect and self._finder.find(frame, self._doubts, reach, least)
        if found:
            ellipse, confidence = found
            self._cloud.restart(ellipse)
            self._appearance.forget_doubtful()
            self._finder.seen(frame, ellipse)
            self._doubts = 0
        elif self._doubts >= _PATIENCE:
            # With nothing to hold them, size and speed would drift without bound.
            place, axes = self._cloud.state[POSITION], self._finder.last_seen[AXES]
            self._cloud.restart(np.append(place, axes))
        return confidence

    def _rescale(self, frame: Array) -> None:
        old, new = self._shape[1::-1], frame.shape[1::-1]
        _log.warning(
            'The image size changed from %d x %d to %d x %d; the box follows.', *old, *new
        )
        factors = np.divide(new, old)
        # A new format crops or pads the view; it does not stretch the target.
        axes = np.maximum(self._finder.last_seen[AXES] * factors.prod() ** 0.5, MIN_SIDE / 2)
        ellipse = np.append(self._cloud.state[POSITION] * factors, axes)
        self._cloud = Cloud(ellipse, self._appearance, frame.shape, self.settings)
        self._finder.last_seen = ellipse
        self._shape = frame.shape


def warm_up(settings: TrackerSettings) -> None:
    """Compile or load the kernels, so that the first real frame does not wait for that."""
    frame = np.zeros((32, 32, 3), np.uint8)
    Tracker(frame, (8, 8, 16, 16), settings.updated({'particles': 10})).update(frame)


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
