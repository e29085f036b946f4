"""Look for the target in a whole frame, by fulcrums over all of it."""

import cv2
import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.fitting import Grid
from lipdf_localization.tracking.appearance import BY_ALL, BY_COLOUR, Appearance
from lipdf_localization.tracking.box import near
from lipdf_localization.tracking.constants import COLOURS
from lipdf_localization.tracking.patch import Patch

_SPACING = 0.3  # As a share of the target's width and height.
_MAX_GRID = 250_000
_MAX_FULCRUMS = 1500
_PEAKS = 5  # For each kind of match.
_STEPS = (0.2, 0.2, 0.1, 0.1, 0.05)  # Of the climb to each peak, as shares of the half axes.
_MOVES = np.array(
    [(x, y, 0, 0) for x in (0, -1, 1) for y in (0, -1, 1)] + [(0, 0, 1, 1), (0, 0, -1, -1)]
)
_RESIZE_COST = 0.2  # In match, per natural logarithm of the change of size.

SAME_PLACE = 1.5  # Half axes.
KINDS = (BY_ALL, BY_COLOUR)


def search(frame: Array, appearance: Appearance, axes: Array) -> tuple[Array, Array]:
    """Return the best (K, 4) ellipses with about these half axes, and their (K, 3) matches."""
    corner = np.array(frame.shape[1::-1], dtype=float)
    patch = appearance.patch(frame, np.append(corner / 2, axes), corner.max())
    step = 2 * _SPACING * axes
    step *= max(1.0, np.sqrt(np.prod(corner / step) / _MAX_GRID))
    shape = np.ceil(corner / step).astype(int)
    centres = Grid(corner / shape / 2, corner / shape, tuple(shape.tolist())).points()
    fulcrums = np.hstack([centres, np.tile(axes, (len(centres), 1))])
    if len(fulcrums) > _MAX_FULCRUMS:
        fulcrums = _most_alike_in_colour(fulcrums, appearance, patch)
    matches = appearance.match(fulcrums, patch)
    peaks = np.vstack(
        [_climb(_peaks(fulcrums, matches[:, kind]), kind, appearance, patch) for kind in KINDS]
    )
    return peaks, _match(peaks, axes, appearance, patch)


def _climb(starts: Array, kind: int, appearance: Appearance, patch: Patch) -> Array:
    peaks = starts
    for share in _STEPS:
        trials = peaks[:, None] + share * np.tile(peaks[:, None, 2:], 2) * _MOVES
        matches = _match(trials.reshape(-1, 4), starts[0, 2:], appearance, patch)[:, kind]
        peaks = trials[np.arange(len(peaks)), matches.reshape(len(peaks), -1).argmax(axis=1)]
    return peaks


def _match(ellipses: Array, axes: Array, appearance: Appearance, patch: Patch) -> Array:
    resized = np.abs(np.log(ellipses[:, 2:3] / axes[0]))
    return appearance.match(ellipses, patch) - _RESIZE_COST * resized


def _most_alike_in_colour(fulcrums: Array, appearance: Appearance, patch: Patch) -> Array:
    """Keep the fulcrums whose boxes hold the most of the target's colours."""
    located = patch.locate(fulcrums)
    window = tuple(max(1, round(1.5 * half)) for half in located[0, 2:].tolist())
    owned = cv2.blur(appearance.ownership.take(patch.pixels & (COLOURS - 1)), window)
    columns, rows = located[:, :2].astype(np.intp).T
    return fulcrums[np.argpartition(owned[rows, columns], -_MAX_FULCRUMS)[-_MAX_FULCRUMS:]]


def _peaks(fulcrums: Array, matches: Array) -> Array:
    peaks: list[Array] = []
    while len(fulcrums) and len(peaks) < _PEAKS:
        peaks.append(fulcrums[matches.argmax()])
        apart = ~near(fulcrums, peaks[-1], SAME_PLACE)
        fulcrums, matches = fulcrums[apart], matches[apart]
    return np.array(peaks)
