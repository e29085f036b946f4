"""What the target looks like, and how well an ellipse matches that (equations 50 to 52)."""

from typing import NamedTuple

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.tracking.box import size_of
from lipdf_localization.tracking.constants import COLOURS
from lipdf_localization.tracking.operations import operations
from lipdf_localization.tracking.patch import Patch
from lipdf_localization.tracking.settings import TrackerSettings
from lipdf_localization.tracking.state import ELLIPSE
from lipdf_localization.tracking.template import DIRECTIONS, make_template

BY_ALL, BY_COLOUR, BY_EDGES = range(3)  # The columns of `Appearance.match`.

# The first frame keeps this share of the model for good, which pulls a drifting box back.
_ANCHOR = 0.3
_BACKGROUND_RATE = 0.2
_BACKGROUND_STRIDE = 3  # Odd, so that it meets every offset of the dither.
_COMMON = 0.3  # A colour of which the target owns less than this has the least weight.
_LEAST_WEIGHT = 0.02
_SPILL = 0.05  # The penalty for a surround that is all in the target's own colours.
_WHOLE = 0.4  # Of the colours' share in the likelihood, the part that ignores their layout.
# Noise and foliage have edges in every direction, and so match any target a little. Unless this
# share of that is taken off, a box in front of them grows; with much more, every box shrinks.
_UNDIRECTED = 0.3
_LAYOUT_KEPT = 0.3  # Of the layout's share, in the match by colour.


class Model(NamedTuple):
    """What has been learnt of the target and its surroundings."""

    recent: Array  # The running mean of the target's histograms.
    background: Array  # That of the colours around it.
    ownership: Array
    roots: Array
    spill: Array


class Appearance:
    """The target's histograms, taken from a (4,) ellipse in a BGR frame.

    Attributes
    ----------
    model : Model
        Learning replaces it, so an earlier one can be kept and put back.
    """

    def __init__(self, frame: Array, ellipse: Array, settings: TrackerSettings) -> None:
        self._settings = settings
        self._loops = operations(settings.backend)
        surround = settings.discount_background or settings.edge_share > 0
        self._template = make_template(settings.samples, settings.parts, surround)
        self._mixes = _mixes(settings)
        patch = self.patch(frame, ellipse, size_of(ellipse))
        self._first = self._histograms(patch, ellipse)
        self.model = self._model(self._first, _colours_around(patch, ellipse))

    @property
    def ownership(self) -> Array:
        """For each of the 256 colours, the chance that a pixel is the target's."""
        return self.model.ownership

    def patch(self, frame: Array, ellipse: Array, reach: float) -> Patch:
        """Return the part of a frame that ellipses within ``reach`` of this one read."""
        return Patch(frame, ellipse, reach, self._loops, self._settings.soft_bins)

    def log_likelihood(self, states: Array, patch: Patch) -> Array:
        """Return the (N,) logarithms of equation 50, but for a constant; ellipses will do too."""
        match = self._cues(states[:, ELLIPSE], patch) @ self._mixes[BY_ALL]
        return (match - 1) / (2 * self._settings.sigma**2)

    def match(self, ellipses: Array, patch: Patch) -> Array:
        """Return the (N, 3) matches, at most 1, of (N, 4) ellipses.

        `BY_ALL` is the likelihood's ρ. `BY_COLOUR` mostly ignores the layout, and so holds
        when the target turns. `BY_EDGES` holds when the light changes.
        """
        return self._cues(ellipses, patch) @ self._mixes.T

    def learn(self, patch: Patch, ellipse: Array) -> None:
        """Blend in the target and its surroundings as they look now."""
        recent, background, *_ = self.model
        self.model = self._model(
            recent + self._settings.adaptation * (self._histograms(patch, ellipse) - recent),
            background + _BACKGROUND_RATE * (_colours_around(patch, ellipse) - background),
        )

    def _cues(self, ellipses: Array, patch: Patch) -> Array:
        located, model = patch.locate(ellipses), self.model
        return self._loops.match(patch.pixels, located, self._template, model.roots, model.spill)

    def _histograms(self, patch: Patch, ellipse: Array) -> Array:
        located = patch.locate(ellipse[None])
        colours, edges = self._loops.histograms(patch.pixels, located, self._template)
        return np.concatenate([colours[0], edges[0]])

    def _model(self, recent: Array, background: Array) -> Model:
        blend = _ANCHOR * self._first + (1 - _ANCHOR) * recent
        parts = blend[: self._template.colour_bins].reshape(-1, COLOURS)
        whole, edges = parts.sum(axis=0), blend[self._template.colour_bins :]
        ownership = whole / (whole + background + 1e-4)
        if self._settings.discount_background:
            weights = np.maximum(ownership - _COMMON, 0) ** 2 + _LEAST_WEIGHT
            weights /= weights @ whole
            parts, whole = parts * weights, whole * weights
        roots = np.sqrt(np.concatenate([parts.ravel(), whole, edges]))
        undirected = roots[-len(edges) :].reshape(-1, DIRECTIONS).sum(axis=1) / DIRECTIONS
        roots = np.concatenate([roots, undirected.repeat(DIRECTIONS)])
        return Model(recent, background, ownership, roots, ownership**2)


def _mixes(settings: TrackerSettings) -> Array:
    """Return each match's shares of the cues: parts, whole, edges, undirected edges, spill."""
    parts, edges = (1 - settings.edge_share) * (1 - _WHOLE), settings.edge_share
    spill = -_SPILL if settings.discount_background else 0.0
    by_all, by_colour = (
        [
            kept * parts,
            1 - kept * (parts + edges),
            kept * edges,
            -_UNDIRECTED * kept * edges,
            spill,
        ]
        for kept in (1, _LAYOUT_KEPT)
    )
    return np.array([by_all, by_colour, [0, 0, edges, -edges, 0]])


def _colours_around(patch: Patch, ellipse: Array) -> Array:
    """Return the (256,) shares of the colours in a patch, outside an ellipse's box."""
    x, y, half_width, half_height = (patch.locate(ellipse) / _BACKGROUND_STRIDE).tolist()
    colours = patch.pixels[::_BACKGROUND_STRIDE, ::_BACKGROUND_STRIDE] & (COLOURS - 1)
    rows = slice(max(int(y - half_height), 0), max(int(y + half_height) + 1, 0))
    columns = slice(max(int(x - half_width), 0), max(int(x + half_width) + 1, 0))
    colours[rows, columns] = COLOURS
    counts = np.bincount(colours.ravel(), minlength=COLOURS)[:COLOURS]
    return (counts / max(counts.sum(), 1)).astype(np.float32)
