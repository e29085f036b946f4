"""Videos with ground truth, and how well a track fits that truth."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.sim.video import SyntheticVideo
from lipdf_localization.tracking import Sighting


@dataclass(frozen=True)
class Clip:
    """Frames, and (N, 4) true boxes; a box that is NaN or empty marks a hidden target."""

    name: str
    frames: Sequence[Array]
    truth: Array

    @property
    def visible(self) -> Array:
        """Which frames show the target, (N,)."""
        return np.isfinite(self.truth.sum(axis=1)) & (self.truth[:, 2:].min(axis=1) > 0)

    def errors(self, sightings: Sequence[Sighting]) -> Array:
        """Return the (N,) distances from the true centres in pixels, NaN where hidden."""
        return np.where(self.visible, np.hypot(*self._offsets(sightings).T), np.nan)

    def inside(self, sightings: Sequence[Sighting]) -> Array:
        """Return the frames, (N,), whose estimated centre lies in the true box."""
        return self.visible & (np.abs(self._offsets(sightings)) <= self.truth[:, 2:] / 2).all(
            axis=1
        )

    def overlaps(self, sightings: Sequence[Sighting]) -> Array:
        """Return each box's intersection with the true one over their union; 0 where hidden."""
        boxes = np.array([sighting.box for sighting in sightings], dtype=float)
        truth = np.where(self.visible[:, None], self.truth, 0.0)
        ends = np.minimum(boxes[:, :2] + boxes[:, 2:], truth[:, :2] + truth[:, 2:])
        shared = (ends - np.maximum(boxes[:, :2], truth[:, :2])).clip(0).prod(axis=1)
        return shared / (boxes[:, 2:].prod(axis=1) + truth[:, 2:].prod(axis=1) - shared)

    def _offsets(self, sightings: Sequence[Sighting]) -> Array:
        return centres([sighting.box for sighting in sightings]) - centres(self.truth)


def centres(boxes: Array | Sequence[Sequence[float]]) -> Array:
    """Return the (N, 2) centres of (N, 4) boxes."""
    boxes = np.asarray(boxes)
    return boxes[:, :2] + boxes[:, 2:] / 2


def synthetic_clip(length: int, hidden: range, seed: int = 0) -> Clip:
    """Return the start of the synthetic scene."""
    video = SyntheticVideo(seed, length, hidden)
    truth = np.array([video.box(index) for index in range(length)])
    truth[list(hidden)] = np.nan
    return Clip('synthetic', list(video), truth)
