"""Choose the beams of a scan that are worth weighing."""

import math
from typing import NamedTuple

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.operations import operations
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.scan import Scan
from lipdf_localization.mcl.settings import LocalizerSettings
from lipdf_localization.mcl.world.walls import Walls

# Beam ends are thinned along the outline, not by angle, so that a person standing close does
# not outvote the far walls.
_OUTLINE_SPACING = 0.1  # Metres.
_LONGEST_RANGE = 1000.0  # Metres.

# Neighbouring beams share their errors, so a scan counts as this many independent ones.
_EFFECTIVE_BEAMS = {'likelihood_field': 20, 'likelihood_field_prob': 30, 'beam': 20}
_HEAVIEST_BEAM = 0.25  # Few beams are a short outline, and say less.
_TEMPERED_SIGMA = 0.1  # Metres; a wider hit already allows for shared errors, so counts for more.

_UNBLOCKED = 0.2  # If a smaller share of beams would be left, the prediction is the suspect.
_OBSTACLE_REACH = 2.0  # Metres.
_OBSTACLE_CLEARANCE = 0.16  # Metres from every wall,
_OBSTACLE_GROWTH = 0.05  # plus this share of the beam's length.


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
    """Turn scans into `Beams`, each valid until the next call."""

    def __init__(self, settings: LocalizerSettings, resolution: float) -> None:
        self._select = operations(settings.backend).select_beams
        self._cells_per_metre = 1.0 / resolution
        self._nearest = max(settings.laser_min_range, 0.0)
        limit = settings.laser_max_range
        self._farthest = min(limit if limit > 0 else math.inf, _LONGEST_RANGE)
        self._budget = settings.max_beams if settings.max_beams > 1 else 0
        self._effective = _EFFECTIVE_BEAMS[settings.laser_model_type]
        self._boost = min(max(math.sqrt(settings.sigma_hit / _TEMPERED_SIGMA), 1.0), 2.0)
        self._ends = np.empty((0, 2), dtype=np.float32)

    def __call__(self, scan: Scan) -> Beams:
        """Drop readings that are not returns, thin the rest, and lay them in the base frame."""
        if len(self._ends) < len(scan.ranges):
            self._ends = np.empty((len(scan.ranges), 2), dtype=np.float32)
        scale, farthest = self._cells_per_metre, self._farthest
        x, y, forward_x, forward_y, left_x, left_y = scan.mount
        count = self._select(
            scan.ranges,
            float(scan.angle_min),
            float(scan.angle_increment),
            float(scan.range_min) if scan.range_min > self._nearest else self._nearest,
            float(scan.range_max) if 0 < scan.range_max < farthest else farthest,
            _OUTLINE_SPACING,
            self._budget,
            (x * scale, y * scale),
            (forward_x * scale, forward_y * scale, left_x * scale, left_y * scale),
            self._ends,
        )
        weight = self._boost * min(self._effective / (count or 1), _HEAVIEST_BEAM)
        return Beams(self._ends[:count], x * scale, y * scale, weight)


class ObstacleFilter:
    """Drop near beams that end short of every wall, as seen from the predicted pose.

    A person who walks with the robot would otherwise pull the cloud to wherever that outline
    lies on a wall (Fox, Burgard and Thrun, "Markov Localization for Mobile Robots in Dynamic
    Environments"). Beams through walls stay: they show that the prediction is wrong.
    """

    def __init__(self, walls: Walls, backend: str) -> None:
        self._drop = operations(backend).drop_obstacles
        self._squared, scale = walls.squared, 1 / walls.resolution
        clearance = max(_OBSTACLE_CLEARANCE * scale, 2.0)
        self._gate = _OBSTACLE_REACH * scale, clearance, _OBSTACLE_GROWTH
        self._ends = np.empty((0, 2), dtype=np.float32)

    def __call__(self, beams: Beams, pose: Pose) -> Beams:
        """Return the clear beams, valid until the next call."""
        ends, x, y, weight = beams
        if len(self._ends) < len(ends):
            self._ends = np.empty_like(ends)
        count = self._drop(self._squared, tuple(pose), ends, (x, y), self._gate, self._ends)
        if _UNBLOCKED * len(ends) < count < len(ends):
            return Beams(self._ends[:count], x, y, weight)
        return beams
