"""What the target looks like, and how well an ellipse matches that (equations 50 to 52)."""

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.tracking.box import size_of
from lipdf_localization.tracking.patch import Patch
from lipdf_localization.tracking.operations import operations
from lipdf_localization.tracking.settings import TrackerSettings
from lipdf_localization.tracking.template import COLOURS, make_template

# The first frame keeps this share of the model for good, which pulls a drifting box back.
_ANCHOR = 0.3
_BACKGROUND_RATE = 0.2
_BACKGROUND_STRIDE = 3  # Odd, so that it meets every offset of the dither.
_SPILL = 0.1
_CENTRE=0.0
_WHOLE=0.4
_SUB=0.3
_FLOOR = 0.02
_POWER = 2.0


class Appearance:
    """The target's histograms, taken from a (4,) ellipse in a BGR frame."""

    def __init__(self, frame: Array, ellipse: Array, settings: TrackerSettings) -> None:
        self._settings = settings
        self._loops = operations(settings.backend)
        surround = settings.discount_background or settings.edge_share > 0
        self._template = make_template(settings.samples, settings.parts, surround)
        patch = self.patch(frame, ellipse, size_of(ellipse))
        self._first = self._histograms(patch, ellipse)
        self._recent = self._first.copy()
        self._background = _colours_around(patch, ellipse)
        self._prepare()

    def patch(self, frame: Array, ellipse: Array, reach: float) -> Patch:
        """Return the part of a frame that ellipses within ``reach`` of this one read."""
        return Patch(frame, ellipse, reach, self._loops, self._settings.soft_bins)

    def match(self, ellipses: Array, patch: Patch) -> Array:
        """Return the (N,) coefficients ρ of (N, 4) ellipses; a perfect match has 1."""
        return self._loops.match(patch.pixels, patch.locate(ellipses), self._template, *self._model)

    def log_likelihood(self, states: Array, patch: Patch) -> Array:
        """Return the (N,) logarithms of equation 50, but for a constant, of states or ellipses."""
        return (self.match(states[:, :4], patch) - 1) / (2 * self._settings.sigma**2)

    def adapt(self, patch: Patch, ellipse: Array) -> None:
        """Blend in the target and its surroundings as they look now."""
        self._recent += self._settings.adaptation * (self._histograms(patch, ellipse) - self._recent)
        self._background += _BACKGROUND_RATE * (_colours_around(patch, ellipse) - self._background)
        self._prepare()

    def _histograms(self, patch: Patch, ellipse: Array) -> Array:
        located = patch.locate(ellipse[None])
        colours, edges = self._loops.histograms(patch.pixels, located, self._template)
        return np.concatenate([colours[0], edges[0]])

    def _prepare(self) -> None:
        model = _ANCHOR * self._first + (1 - _ANCHOR) * self._recent
        colours = model[: self._template.colour_bins].reshape(-1, COLOURS)
        edges = model[self._template.colour_bins :]
        overall = colours.sum(axis=0)
        # The chance that a pixel of each colour belongs to the target, not to its surroundings.
        self.ownership = overall / (overall + self._background + np.float32(1e-4))
        spill = np.zeros(COLOURS, np.float32)
        if self._settings.discount_background:
            colours = colours * (np.maximum(self.ownership-_SUB,0)**_POWER + np.float32(_FLOOR))
            spill = _SPILL * self.ownership**2
        colours /= colours.sum()
        share = self._settings.edge_share
        roots = np.sqrt(edges).reshape(-1, 8)
        if _CENTRE: roots = roots - _CENTRE * roots.mean(axis=1, keepdims=True)
        roots = np.concatenate([
            (1 - share) * (1 - _WHOLE) * np.sqrt(colours.ravel()),
            (1 - share) * _WHOLE * np.sqrt(colours.sum(axis=0)),
            share * roots.ravel(),
        ])
        self._model = roots, spill


def _colours_around(patch: Patch, ellipse: Array) -> Array:
    """Return the (256,) shares of the colours in a patch, outside an ellipse's box."""
    x, y, half_width, half_height = (patch.locate(ellipse) / _BACKGROUND_STRIDE).tolist()
    colours = patch.pixels[::_BACKGROUND_STRIDE, ::_BACKGROUND_STRIDE] & (COLOURS - 1)
    rows = slice(max(int(y - half_height), 0), max(int(y + half_height) + 1, 0))
    columns = slice(max(int(x - half_width), 0), max(int(x + half_width) + 1, 0))
    colours[rows, columns] = COLOURS
    counts = np.bincount(colours.ravel(), minlength=COLOURS)[:COLOURS]
    return (counts / max(counts.sum(), 1)).astype(np.float32)
