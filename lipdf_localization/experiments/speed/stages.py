"""A localizer that times each stage of its updates, and checks its fit against direct weighing."""

import math
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.filters.weights import normalize
from lipdf_localization.mcl import Estimate, Localizer, LocalizerSettings, OccupancyMap, Pose, Scan
from lipdf_localization.mcl.sensor.beams import Beams

STAGES = ('beams', 'resample', 'motion', 'weight', 'estimate', 'health')


class StagedLocalizer(Localizer):
    """The timers slow it down, so time whole updates on a plain `Localizer`.

    Attributes
    ----------
    seconds : dict
        For each stage, its time in each update.
    fit_errors : list of float
        For each update, the standard deviation in nats of the fitted log-likelihood's error,
        over the particles in proportion to their likelihood.
    beam_counts : list of int
        The beams weighed in each update.
    """

    def __init__(self, occupancy: OccupancyMap, settings: LocalizerSettings) -> None:
        super().__init__(occupancy, settings)
        self.seconds: dict[str, list[float]] = {stage: [] for stage in STAGES}
        self.fit_errors: list[float] = []
        self.beam_counts: list[int] = []
        self._spent: dict[str, float] = defaultdict(float)
        cloud = self._filter
        for stage, owner, names in (
            ('beams', self, ['_select']),
            ('beams', cloud, ['obstacles']),
            ('resample', cloud.cloud, ['resample_if_needed', 'adapt_count']),
            ('motion', cloud.motion, ['move']),
            ('weight', cloud, ['weighting']),
            ('estimate', cloud.cloud, ['reweigh', 'summary']),
            ('health', self._recovery, ['check']),
        ):
            for name in names:
                setattr(owner, name, self._timed(stage, getattr(owner, name)))

    def update(self, scan: Scan, odometry: Pose) -> Estimate:
        """Update, and record the stages if the scan was weighed."""
        self._spent.clear()
        estimate = super().update(scan, odometry)
        if estimate.updated:
            for stage in STAGES:
                self.seconds[stage].append(self._spent[stage])
        return estimate

    def _timed(self, stage: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def timed(*arguments: Any) -> Any:
            started = time.perf_counter()
            result = function(*arguments)
            self._spent[stage] += time.perf_counter() - started
            if stage == 'weight':
                self._compare(result, *arguments)
            return result

        return timed

    def _compare(self, fitted: Array, poses: Array, beams: Beams) -> None:
        self.beam_counts.append(len(beams.ends))
        if len(self.beam_counts) % 4 == 1:  # Seldom, as it empties the processor's caches.
            exact = self._filter.model(poses, beams).astype(float)
            weights, errors = normalize(exact), fitted - exact
            self.fit_errors.append(math.sqrt(weights @ np.square(errors - weights @ errors)))
