"""The likelihood field, with beams that count for more and may be skipped."""

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.sensor.beam_skip import skip_beams
from lipdf_localization.mcl.sensor.beams import Beams
from lipdf_localization.mcl.sensor.field_model import FieldModel
from lipdf_localization.mcl.settings import LocalizerSettings
from lipdf_localization.mcl.world.walls import Walls


class Model(FieldModel):
    """As in nav2_amcl, it is the sharper of the two fields, and obeys ``do_beamskip``."""

    effective_beams = 30.0

    def __init__(self, walls: Walls, settings: LocalizerSettings) -> None:
        super().__init__(walls, settings)
        self._walls, self._settings = walls, settings

    def trusted(self, poses: Array, beams: Beams) -> Beams:
        """Return the beams that enough of the poses explain."""
        if self._settings.do_beamskip:
            return skip_beams(poses, beams, self._walls, self._settings)
        return beams
