"""Shapes for RViz, sized so that they can be read with the whole map in view."""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.occupancy import FREE, OCCUPIED, OccupancyMap
from lipdf_localization.mcl.pose import Pose

Colour = tuple[float, float, float]

PIECE_POINTS = 50
MAX_PIECES = 40

_ASPECT = 1.4  # Of a typical view: its width over its height.
_UNITS_PER_VIEW = 25
_SMALLEST_UNIT = 0.3
_STEP = 0.3  # Units between the points of a path.
_JUMP = 1.0  # Metres from one pose to the next, past which a path breaks.
_CHI_SQUARED_95 = 5.991
_RESEND_EVERY = 20  # Calls; a viewer that comes late then gets the whole path.

_TURN = np.linspace(0.0, math.tau, 33)
_CIRCLE = np.column_stack([np.cos(_TURN), np.sin(_TURN)])
# Both are the ends of line segments, in units.
RING = np.vstack([np.repeat(0.8 * _CIRCLE, 2, axis=0)[1:-1], [(0.8, 0.0), (1.3, 0.0)]])
DART = np.repeat([(0.7, 0), (-0.45, 0.45), (-0.25, 0), (-0.45, -0.45), (0.7, 0)], 2, axis=0)[1:-1]


class Extent(NamedTuple):
    """An upright box in the map frame: its centre and its size, in metres."""

    x: float
    y: float
    width: float
    height: float

    @classmethod
    def of(cls, occupancy: OccupancyMap) -> 'Extent':
        """Return the box around a map's known cells, or around all if none is known."""
        known = (occupancy.cells == FREE) | (occupancy.cells == OCCUPIED)
        columns, rows = (
            (used.argmax(), len(used) - used[::-1].argmax())
            for used in (known.any(axis=0), known.any(axis=1))
        )
        corners = occupancy.to_world(np.array([(c, r) for c in columns for r in rows], float))
        low, high = corners.min(axis=0), corners.max(axis=0)
        return cls(*((low + high) / 2).tolist(), *(high - low).tolist())

    @property
    def unit(self) -> float:
        """The size of a symbol, in metres."""
        return max(_SMALLEST_UNIT, max(self.width / _ASPECT, self.height) / _UNITS_PER_VIEW)

    @property
    def caption(self) -> tuple[float, float]:
        """The middle of a caption, up to two units high, above the map."""
        return self.x, self.y + self.height / 2 + 1.5 * self.unit

    def scale_to_fit(self, width: int, height: int) -> float:
        """Return the pixels per metre at which a centred view shows the map and the caption."""
        return min(width / (self.width + 2 * self.unit), height / (self.height + 5.5 * self.unit))


def marker(header: Header, name: str, kind: int, colour: Colour, layer: float = 0.0) -> Marker:
    """Return an empty marker. Seen from above, a higher ``layer`` (metres) covers a lower."""
    red, green, blue = colour
    result = Marker(header=header, ns=name, type=kind)
    result.color = ColorRGBA(r=red, g=green, b=blue, a=1.0)
    result.pose.position.z = layer
    return result


def symbols(
    header: Header, name: str, shape: Array, poses: Sequence[Pose], colour: Colour, unit: float
) -> Marker:
    """Return a shape drawn at each pose; with no poses, an order to erase the last drawing."""
    result = marker(header, name, Marker.LINE_LIST, colour, layer=0.1)
    result.action = Marker.ADD if poses else Marker.DELETE
    result.scale.x = 0.12 * unit
    result.points = _points(xy for pose in poses for xy in pose.transform(unit * shape).tolist())
    return result


def ellipse(
    header: Header, pose: Pose | None, covariance: Array, colour: Colour, unit: float
) -> Marker:
    """Return the outline that holds 95% of a position with this covariance of x, y and yaw.

    With no pose, or an outline that would only be lines across the view, it erases the last.
    """
    result = marker(header, 'covariance', Marker.LINE_STRIP, colour, layer=0.08)
    result.action = Marker.DELETE
    if pose and np.isfinite(covariance).all():
        variances, axes = np.linalg.eigh(covariance[:2, :2])
        radii = np.sqrt(_CHI_SQUARED_95 * np.maximum(variances, 0.0))
        if radii.max() < unit * _UNITS_PER_VIEW / 2:
            result.action, result.scale.x = Marker.ADD, 0.04 * unit
            result.points = _points(((_CIRCLE * radii) @ axes.T + pose[:2]).tolist())
    return result


class Trail:
    """The recent path, in pieces, so that mostly just the newest has to be sent.

    It holds at most `MAX_PIECES` of `PIECE_POINTS` points. A jump leaves a gap.
    """

    def __init__(self, name: str, colour: Colour, width: float, layer: float) -> None:
        self._name, self._colour, self._width, self._layer = name, colour, width, layer
        self._pieces: deque[list[Pose]] = deque(maxlen=MAX_PIECES)
        self._last: Pose | None = None
        self._begun = self._first_unsent = self._calls = 0

    def add(self, pose: Pose, unit: float) -> None:
        """Take the next pose."""
        last, self._last = self._last, pose
        if last is None or last.distance_to(pose) > _JUMP:
            if self._pieces and len(self._pieces[-1]) == 1:  # It would show nothing.
                self._pieces[-1] = [pose]
            else:
                self._begin(pose)
        elif self._pieces[-1][-1].distance_to(pose) >= _STEP * unit:
            self._pieces[-1].append(pose)
            if len(self._pieces[-1]) == PIECE_POINTS:
                self._begin(pose)

    def markers(self, header: Header, unit: float) -> list[Marker]:
        """Return the newest pieces, and now and then all: a busy viewer drops messages."""
        first = self._first_unsent if self._calls % _RESEND_EVERY else 0
        self._calls, self._first_unsent = self._calls + 1, self._begun - 2
        markers = []
        for number, piece in enumerate(self._pieces, self._begun - len(self._pieces)):
            if number >= first:
                line = marker(header, self._name, Marker.LINE_STRIP, self._colour, self._layer)
                line.id = number % MAX_PIECES  # The viewer's memory is bounded too.
                line.action = Marker.ADD if len(piece) > 1 else Marker.DELETE
                line.scale.x = self._width * unit
                line.points = _points(piece)
                markers.append(line)
        return markers

    def _begin(self, pose: Pose) -> None:
        self._pieces.append([pose])
        self._begun += 1


def _points(places: Iterable[Sequence[float]]) -> list[Point]:
    return [Point(x=float(place[0]), y=float(place[1])) for place in places]
