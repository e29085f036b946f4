"""The beam sensor model (Thrun, Burgard and Fox, Probabilistic Robotics, 6.3)."""

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.sensor.beams import Beams
from lipdf_localization.mcl.sensor.model import SensorModel, hit_width, random_density
from lipdf_localization.mcl.settings import LocalizerSettings
from lipdf_localization.mcl.world.walls import Walls


class Model(SensorModel):
    """Weigh a beam by how its range compares with that of a ray cast in the map.

    Log-likelihoods are counted up from that of a scan of random readings, so none is negative.
    """

    takes_outline = False
    overhead = 1500  # Slower fitting and slower rays cancel, so it holds on both back ends.

    def __init__(self, walls: Walls, settings: LocalizerSettings) -> None:
        super().__init__(walls, settings)
        self._squared = walls.squared
        floor = random_density(settings)
        self._mixture = (
            hit_width(settings, walls.resolution) / walls.resolution,
            settings.z_hit / floor,
            settings.z_short * settings.lambda_short / floor,
            settings.lambda_short * walls.resolution,
        )

    def weigh(self, rows: Array, beams: Beams) -> Array:
        """Return the log-likelihoods."""
        out = np.empty(rows.shape[1], dtype=np.float32)
        ends, x, y, weight = beams
        self.loops.weigh_ranges(self._squared, rows, ends, (x, y), self._mixture, weight, out)
        return out


BeamModel = Model  # Its name in the first release.
