"""The box around a target, and what the tracker says about each frame."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.errors import InputError

MIN_SIDE = 2.0  # Pixels.


class Box(NamedTuple):
    """An upright rectangle in pixels: its top-left corner and its size."""

    x: float
    y: float
    width: float
    height: float

    @property
    def centre(self) -> tuple[float, float]:
        """The centre's x and y."""
        return self.x + self.width / 2, self.y + self.height / 2


class Sighting(NamedTuple):
    """Where the target is in one frame.

    Attributes
    ----------
    box : Box
        While the target is lost, the best guess nearby.
    confidence : float
        The match with the target's model, from 0 to 1; 1 is as good as it usually is.
    lost : bool
        Whether the target is out of sight.
    """

    box: Box
    confidence: float
    lost: bool


def visible_part(box: Sequence[float], width: int, height: int) -> Box:
    """Return the part of a box within an image, or raise `InputError` if that is too little."""
    try:
        x, y, box_width, box_height = (float(number) for number in box)
    except (TypeError, ValueError):
        raise InputError(f'a box is four numbers, x, y, width and height, not {box!r}') from None
    name = f'the box {x:g} {y:g} {box_width:g} {box_height:g}'
    if not all(math.isfinite(number) for number in (x, y, box_width, box_height)):
        raise InputError(f'{name} is not finite')
    if min(box_width, box_height) < MIN_SIDE:
        raise InputError(f'{name} is empty: it must be at least {MIN_SIDE:g} pixels wide and high')
    left, top = max(x, 0.0), max(y, 0.0)
    right, bottom = min(x + box_width, width), min(y + box_height, height)
    if min(right - left, bottom - top) < MIN_SIDE:
        raise InputError(f'{name} lies outside the {width} x {height} image')
    return Box(left, top, right - left, bottom - top)


def ellipse_in(box: Box) -> Array:
    """Return the inscribed ellipse, (4,): its centre's x and y, and its half axes."""
    return np.array([*box.centre, box.width / 2, box.height / 2])


def box_around(ellipse: Array) -> Box:
    """Return the box around a (4,) ellipse."""
    x, y, half_width, half_height = ellipse.tolist()
    return Box(x - half_width, y - half_height, 2 * half_width, 2 * half_height)


def size_of(ellipse: Array) -> float:
    """Return the side of a square with the area of the box around a (4,) ellipse."""
    return 2 * math.sqrt(ellipse[2] * ellipse[3])


def near(ellipses: Array, other: Array, half_axes: float) -> Array:
    """Return which of (N, 4) ellipses have their centre within so many half axes of another's."""
    return np.all(np.abs(ellipses[:, :2] - other[:2]) < half_axes * other[2:4], axis=1)
