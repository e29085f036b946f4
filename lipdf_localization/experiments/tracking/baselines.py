"""OpenCV's colour trackers as usually set up: a hue histogram, projected back on each frame."""

from collections.abc import Sequence
from typing import Any

import cv2
import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.tracking import Box, Sighting
from lipdf_localization.tracking.box import visible_part

METHODS: dict[str, Any] = {'camshift': cv2.CamShift, 'meanshift': cv2.meanShift}

_HUES = [0, 180]
_COLOURFUL = np.array([0, 60, 32]), np.array([180, 255, 255])
_STOP = (cv2.TERM_CRITERIA_EPS | cv2.TERM_CRITERIA_COUNT, 10, 1)


class ShiftTracker:
    """One of `METHODS`, with the interface of `Tracker`. It never reports a loss."""

    def __init__(self, frame: Array, box: Sequence[float], method: str) -> None:
        self._shift = METHODS[method]
        self.sighting = Sighting(visible_part(box, frame.shape[1], frame.shape[0]), 1.0, False)
        x, y, width, height = map(round, self.sighting.box)
        hsv = cv2.cvtColor(frame[y : y + height, x : x + width], cv2.COLOR_BGR2HSV)
        counts = cv2.calcHist([hsv], [0], cv2.inRange(hsv, *_COLOURFUL), [_HUES[1]], _HUES)
        self._histogram = counts * (255 / max(float(counts.max()), 1.0))

    def update(self, frame: Array) -> Sighting:
        """Return where the target is in the next frame."""
        hsv = cv2.cvtColor(frame, cv2.COLOR_BGR2HSV)
        chances = cv2.calcBackProject([hsv], [0], self._histogram, _HUES, 1)
        _, window = self._shift(chances, [round(side) for side in self.sighting.box], _STOP)
        if min(window[2:]) > 0:
            self.sighting = Sighting(Box(*window), 1.0, False)
        return self.sighting
