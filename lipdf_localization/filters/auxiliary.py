"""The auxiliary particle filter (Pitt and Shephard, 1999)."""

from typing import Any

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.filters.particle_filter import SIR
from lipdf_localization.filters.weights import normalize


class APF(SIR):
    """Let the observation choose which particles are moved; it weighs twice a step.

    `predict` moves each particle once, as a scout. `update` resamples the parents by how well
    their scouts fit, moves them afresh, and divides that advantage out again. It resamples at
    every step, whatever ``resample_below`` says. The arguments are those of `SIR`.
    """

    _parents: tuple[Array, Any] | None = None

    def predict(self, control: Any = None) -> None:
        """Move the particles one step."""
        self._parents = self.particles, control
        self.particles = self._move(self.particles, control)

    def update(self, observation: Any) -> None:
        """Weigh the particles by an observation. One that rules out all of them is ignored."""
        if self._parents is not None:
            log_likelihood = self._weigh(self.particles, observation)
            if not np.any(log_likelihood > -np.inf):
                return
            (parents, control), self._parents = self._parents, None
            scouted = normalize(log_likelihood)
            # One scout says little where process noise is large. The added mean keeps a parent
            # whose scout missed in the draw, and so bounds the weights below.
            promise = scouted + max(scouted @ self.weights, 1e-100)
            chances = self.weights * promise
            chosen = self._resampler(chances / chances.sum(), self._count, self._rng)
            self.particles = self._move(parents[chosen], control)
            self.weights = normalize(-np.log(promise[chosen]))
        super().update(observation)
