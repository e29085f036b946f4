"""Leave out beams that most particles cannot explain, as nav2_amcl's ``do_beamskip`` does."""

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.constants import SAMPLE
from lipdf_localization.mcl.geometry.cells import look_up
from lipdf_localization.mcl.sensor.beams import Beams
from lipdf_localization.mcl.settings import LocalizerSettings
from lipdf_localization.mcl.world.walls import Walls

_CONVERGED = 0.5  # Metres; a cloud whose quartiles are farther apart is no judge of beams.


def skip_beams(poses: Array, beams: Beams, walls: Walls, settings: LocalizerSettings) -> Beams:
    """Return the beams that enough of the (N, 3) poses explain, judging by a sample of them."""
    x, y, yaw = poses[np.arange(SAMPLE) * len(poses) // SAMPLE].T
    lower, upper = np.sort([x, y])[:, [SAMPLE // 4, 3 * SAMPLE // 4]].T
    if (upper - lower).max() * walls.resolution > _CONVERGED:
        return beams
    ends = (x + 1j * y)[:, None] + np.exp(1j * yaw)[:, None] * beams.ends.view(np.complex64).T
    explained = (
        look_up(walls.squared, ends.real, ends.imag)
        < (settings.beam_skip_distance / walls.resolution) ** 2
    )
    kept = explained.mean(axis=0) > settings.beam_skip_threshold
    if not kept.any() or 1 - kept.mean() >= settings.beam_skip_error_threshold:
        return beams
    return beams._replace(ends=beams.ends[kept])
