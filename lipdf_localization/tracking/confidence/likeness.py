"""Look for a box's pixels in an earlier frame.

Two things that were in view together are not the same thing. So if the pixels are found beside
that frame's target, and much more clearly than on it, the box holds scenery or a look-alike,
however well it suits a model that has adapted to it.
"""

from typing import NamedTuple

import cv2
import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.tracking.box import size_of

_INNER = 0.9  # The part of a box that is compared; its rim is mostly background.
_PIXELS = 14  # Across that part.
_AROUND = 3 * _PIXELS  # How far it is shifted.
_SLACK = 2  # Pixels by which it is shifted over the target, once scaled to the target's size.
# Shifts from the target, as shares of that at which the two boxes just touch.
_SAME, _APART = 0.4, 0.7
_NOISE = 0.02  # A smaller difference of correlation means nothing.


class Shot(NamedTuple):
    """A BGR frame, and the target's (4,) ellipse in it."""

    image: Array
    ellipse: Array


def likeness(frame: Array, ellipse: Array, shot: Shot, *, far: bool = False) -> float:
    """Return how much more an ellipse's box resembles a shot's target than anything beside it.

    This is a ratio of two misses, each one minus the best correlation. It is near 1 when the
    shot cannot tell. The box is looked for around the target and, with ``far``, also around its
    own place.
    """
    step = np.full(2, _INNER * size_of(ellipse) / _PIXELS)
    size = np.maximum(np.rint(2 * _INNER * ellipse[2:] / step), 3)
    box = _cut(frame, ellipse[:2], step, size)
    place, axes = shot.ellipse[:2], shot.ellipse[2:]
    scaled = _cut(shot.image, place, 2 * _INNER * axes / size, size + 2 * _SLACK)
    own, other = _best(box, scaled, _scores(box, scaled)), -1.0
    touch = axes / step + size / 2
    for centre in (place, ellipse[:2]) if far else (place,):
        view = _cut(shot.image, centre, step, size + 2 * _AROUND)
        scores = _scores(box, view)
        target = _AROUND + (place - centre) / step
        rows, columns = _window(target, _SAME * touch)
        own = max(own, _best(box, view[rows.start :, columns.start :], scores[rows, columns]))
        scores[_window(target, _APART * touch)] = -np.inf
        other = max(other, _best(box, view, scores))
    return (1 + _NOISE - other) / (1 + _NOISE - own)


def _cut(image: Array, centre: Array, step: Array, size: Array) -> Array:
    """Return ``size`` pixels, ``step`` apart, around a centre; the image's border is repeated."""
    columns, rows = int(size[0]), int(size[1])
    # Read twice as finely, and then averaged, against aliasing.
    across, down = (step / 2).tolist()
    left, top = (centre - step * (size / 2 - 0.25) - 0.5).tolist()
    fine = cv2.warpAffine(
        image,
        np.array([[across, 0, left], [0, down, top]]),
        (2 * columns, 2 * rows),
        flags=cv2.WARP_INVERSE_MAP | (cv2.INTER_NEAREST if across >= 2 else cv2.INTER_LINEAR),
        borderMode=cv2.BORDER_REPLICATE,
    )
    return cv2.resize(fine, (columns, rows))


def _scores(box: Array, view: Array) -> Array:
    """Return the correlations in grey at every shift; in colour they cost three times more."""
    box, view = cv2.cvtColor(box, cv2.COLOR_BGR2GRAY), cv2.cvtColor(view, cv2.COLOR_BGR2GRAY)
    return cv2.matchTemplate(view, box, cv2.TM_CCOEFF_NORMED)


def _best(box: Array, view: Array, scores: Array) -> float:
    """Return the correlation in colour at the shift with the best score; -1 if there is none."""
    if not scores.size:
        return -1.0
    top, left = divmod(int(scores.argmax()), scores.shape[1])
    if scores[top, left] == -np.inf:
        return -1.0
    there = view[top : top + box.shape[0], left : left + box.shape[1]]
    return float(cv2.matchTemplate(there, box, cv2.TM_CCOEFF_NORMED)[0, 0])


def _window(middle: Array, half: Array) -> tuple[slice, slice]:
    (left, top), (right, bottom) = np.ceil([middle - half, middle + half]).clip(0).astype(int)
    return slice(top, bottom), slice(left, right)
