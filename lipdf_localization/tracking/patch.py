"""The part of a frame that an update needs, scaled to the target and sorted into bins."""

import math
from types import ModuleType

import cv2
import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.tracking.box import size_of
from lipdf_localization.tracking.template import REACH

# The target is scaled to this many pixels across, so that an update costs the same whatever the
# camera's resolution, and edges look the same whatever the target's distance.
_TARGET_PIXELS = 32.0
_MAX_ZOOM = 2.0
_MAX_PIXELS = 1.5e6


class Patch:
    """The binned pixels that ellipses within a window read.

    Parameters
    ----------
    frame : (H, W, 3) uint8
        BGR.
    ellipse : (4,) array
        The window's centre, and the target's half axes.
    reach : float
        How far the ellipses' centres may lie from the window's, in pixels.
    """

    def __init__(
        self, frame: Array, ellipse: Array, reach: float, loops: ModuleType, soft: bool
    ) -> None:
        x, y, half_width, half_height = ellipse.tolist()
        left, right = _span(x, reach + 1.1 * REACH * half_width, frame.shape[1])
        top, bottom = _span(y, reach + 1.1 * REACH * half_height, frame.shape[0])
        width, height = right - left, bottom - top
        zoom = min(
            _TARGET_PIXELS / size_of(ellipse), _MAX_ZOOM, math.sqrt(_MAX_PIXELS / (width * height))
        )
        columns, rows = math.ceil(zoom * width), math.ceil(zoom * height)
        image = _resize(frame[top:bottom, left:right], columns, rows)
        self.pixels: Array = loops.bin_pixels(
            cv2.cvtColor(image, cv2.COLOR_BGR2HSV_FULL),
            cv2.cvtColor(image, cv2.COLOR_BGR2GRAY),
            soft,
        )
        self._origin = np.array([left, top, 0.0, 0.0])
        self._zoom = np.array([columns / width, rows / height] * 2)

    def locate(self, ellipses: Array) -> Array:
        """Return (N, 4) ellipses of the frame as float32, in the patch's pixels."""
        return ((ellipses - self._origin) * self._zoom).astype(np.float32, order='C')


def _span(centre: float, reach: float, length: int) -> tuple[int, int]:
    first = int(min(max(centre - reach, 0), length - 1))
    return first, int(min(max(centre + reach + 1, first + 1), length))


def _resize(image: Array, columns: int, rows: int) -> Array:
    if image.shape[1] <= 2 * columns:
        return cv2.resize(image, (columns, rows), interpolation=cv2.INTER_LINEAR)
    # Two steps average enough pixels against aliasing, at a fraction of INTER_AREA's cost.
    return cv2.resize(cv2.resize(image, (2 * columns, 2 * rows)), (columns, rows))
