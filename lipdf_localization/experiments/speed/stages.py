"""A localizer that times each stage of its updates, and checks its fit against direct weighing."""

import math

import numpy as np

from lipdf_localization.filters.weights import normalize
from lipdf_localization.mcl import Estimate, Localizer, LocalizerSettings, OccupancyMap, Pose, Scan
from lipdf_localization.mcl.filter.particle_filter import Weighing
from lipdf_localization.mcl.filter.weighting import make_weighting

STAGES = ('laser odometry', 'motion', 'weight', 'estimate', 'refinement', 'health')


class StagedLocalizer(Localizer):
    """The timers slow it down, so time whole updates on a plain `Localizer`.

    Attributes
    ----------
    seconds : dict
        For each stage, its time in each update.
    fit_errors : list of float
        For some updates, the standard deviation in nats of the fitted log-likelihood's error,
        over the particles in proportion to their likelihood.
    beam_counts : list of int
        The beams weighed in each update.
    """

    def __init__(self, occupancy: OccupancyMap, settings: LocalizerSettings) -> None:
        super().__init__(occupancy, settings)
        self.seconds: dict[str, list[float]] = {stage: [] for stage in STAGES}
        self.fit_errors: list[float] = []
        self.beam_counts: list[int] = []
        self.time_stages = True

    def update(self, scan: Scan, odometry: Pose | None) -> Estimate:
        """Update, and record the stages if the scan was weighed."""
        estimate = super().update(scan, odometry)
        if estimate.updated and (weighing := self.last_weighing()):
            spent = self.stage_seconds | {'weight': estimate.weight_seconds}
            for stage, times in self.seconds.items():
                times.append(spent.get(stage, 0.0))
            self.beam_counts.append(len(weighing.beams.ends))
            if len(self.beam_counts) % 4 == 1:  # Seldom, as it empties the processor's caches.
                self.fit_errors.append(self._fit_error(weighing))
        return estimate

    def _fit_error(self, weighing: Weighing) -> float:
        poses, beams, model = weighing
        exact = model(poses, beams).astype(float)
        weights, errors = (
            normalize(exact),
            make_weighting(model, self.settings)(poses, beams) - exact,
        )
        return math.sqrt(weights @ np.square(errors - weights @ errors))
