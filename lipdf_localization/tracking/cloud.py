"""The tracker's particle filter: the shared SIR over ellipses."""

from dataclasses import dataclass

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.filters import SIR
from lipdf_localization.fitting import WeightUpdate
from lipdf_localization.tracking.appearance import Appearance
from lipdf_localization.tracking.box import near
from lipdf_localization.tracking.motion import Motion
from lipdf_localization.tracking.operations import operations
from lipdf_localization.tracking.patch import Patch
from lipdf_localization.tracking.settings import TrackerSettings
from lipdf_localization.tracking.state import AXES, ELLIPSE, POSITION, STATE_SIZE
from lipdf_localization.tracking.weighting import make_weight_update

_SPLIT = 0.4  # A cloud whose standard deviation is this share of a half axis may have two peaks.


@dataclass(frozen=True)
class _Model:
    start: Array
    motion: Motion
    weigh: WeightUpdate

    def initial(self, count: int, rng: np.random.Generator) -> Array:
        return np.tile(self.start, (count, 1))

    def move(self, particles: Array, control: Array, rng: np.random.Generator) -> Array:
        return self.motion.move(particles, control, rng)

    def log_likelihood(self, particles: Array, observation: Patch) -> Array:
        return self.weigh(particles, observation)


class Cloud:
    """Particles that follow an appearance through frames of one shape, from a (4,) ellipse.

    Attributes
    ----------
    state : (7,) array
        The estimate.
    reach : float
        How far the particles will spread from it in the next frame, in pixels.
    filter : SIR
    weight_update : WeightUpdate
    """

    def __init__(
        self,
        ellipse: Array,
        appearance: Appearance,
        shape: tuple[int, ...],
        settings: TrackerSettings,
    ) -> None:
        self._appearance = appearance
        self._count = settings.particles
        self._moments = operations(settings.backend).moments
        self._rng = np.random.default_rng(
            settings.random_seed if settings.random_seed >= 0 else None
        )
        self._motion = Motion(settings, shape, self._rng)
        self.weight_update = make_weight_update(appearance.log_likelihood, settings)
        self.restart(ellipse)

    def restart(self, ellipse: Array) -> None:
        """Put every particle at rest on one ellipse."""
        self.state = np.zeros(STATE_SIZE)
        self.state[ELLIPSE] = ellipse
        self.reach = self._motion.reach(self.state)
        model = _Model(self.state, self._motion, self.weight_update)
        self.filter = SIR(model, self._count, resample_below=1.0, seed=self._rng)

    def update(self, frame: Array) -> Patch:
        """Move and weigh the particles, and return the part of the frame that they cover."""
        patch = self._appearance.patch(frame, self.state[ELLIPSE], self.reach)
        self.filter.predict(self.state)
        self.filter.update(patch)
        self._estimate()
        return patch

    def rule_out(self, ellipse: Array) -> None:
        """Take the weight off the particles near a (4,) ellipse, unless they have all of it."""
        weights = self.filter.weights * ~near(self.filter.particles, ellipse, 1.0)
        if weights.any():
            self.filter.weights = weights / weights.sum()
            self._estimate()

    def _estimate(self) -> None:
        particles, weights = self.filter.particles, self.filter.weights
        self.state, variance = self._moments(particles, weights)
        if (variance > (_SPLIT * self.state[AXES]) ** 2).any():
            self.state = _heaviest_peak(particles, weights, self.state[AXES])
        self.reach = self._motion.reach(self.state)


def _heaviest_peak(particles: Array, weights: Array, axes: Array) -> Array:
    """Return the mean of one peak; that of the whole cloud may lie on none of them."""
    across, down = ((particles[:, POSITION] - particles[:, POSITION].min(axis=0)) // axes).T
    cells = (across * (down.max() + 1) + down).astype(np.intp)
    inside = cells == np.bincount(cells, weights).argmax()
    inside |= near(particles, np.average(particles, axis=0, weights=weights * inside), 0.75)
    return np.average(particles, axis=0, weights=weights * inside)
