"""The beams that a sensor model weighs."""

import math
from typing import NamedTuple

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.scan import Scan
from lipdf_localization.mcl.sensor.models import model_class
from lipdf_localization.mcl.sensor.points import PointTracer
from lipdf_localization.mcl.settings import LocalizerSettings

_HEAVIEST_BEAM = 0.25  # Few beams are a short outline, and say less.
_TEMPERED_SIGMA = 0.1  # Metres; a wider hit already allows for shared errors, so counts for more.


class Beams(NamedTuple):
    """The returns of one scan, in cells and in the base frame.

    Attributes
    ----------
    ends : (B, 2) float32 array
    laser_x, laser_y : float
        Where the beams start.
    weight : float
        The exponent of each beam's likelihood.
    """

    ends: Array
    laser_x: float
    laser_y: float
    weight: float

    def subset(self, chosen: Array | slice) -> 'Beams':
        """Return some of the beams, weighted to stand for all."""
        ends = np.ascontiguousarray(self.ends[chosen])
        return self._replace(ends=ends, weight=self.weight * len(self.ends) / max(len(ends), 1))

    def at_most(self, count: int) -> 'Beams':
        """Return up to ``count`` evenly spread beams, in an array of their own."""
        kept = min(count, len(self.ends))
        return self.subset((2 * np.arange(kept) + 1) * len(self.ends) // (2 * max(kept, 1)))


class BeamSelector:
    """Turn scans, or their points, into `Beams`."""

    def __init__(self, settings: LocalizerSettings, resolution: float) -> None:
        self._tracer, self._scale = PointTracer(settings), 1 / resolution
        self._budget, self._effective = settings.max_beams, model_class(settings).effective_beams
        self._boost = min(max(math.sqrt(settings.sigma_hit / _TEMPERED_SIGMA), 1.0), 2.0)

    def __call__(self, scan: Scan) -> Beams:
        """Return up to ``max_beams`` of a scan's points, for use without a filter."""
        ends = self._tracer(scan, self._tracer.rays(scan))[:, :2] * np.float32(self._scale)
        return self.of(Beams(ends, 0.0, 0.0, 1.0).at_most(self._budget).ends, scan.mount[:2])

    def of(self, ends: Array, laser: tuple[float, ...]) -> Beams:
        """Return the beams to (B, 2) ends in cells, from a laser whose place is in metres."""
        weight = self._boost * min(self._effective / (len(ends) or 1), _HEAVIEST_BEAM)
        return Beams(ends, laser[0] * self._scale, laser[1] * self._scale, weight)
