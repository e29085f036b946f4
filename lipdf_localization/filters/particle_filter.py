"""What all particle filters share, and the plainest of them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.errors import InputError
from lipdf_localization.filters.gaussian_model import GaussianModel
from lipdf_localization.filters.model import Model
from lipdf_localization.filters.resampling import Resampler, as_resampler, systematic
from lipdf_localization.filters.weights import effective_count, normalize
from lipdf_localization.fitting import AdaptiveLiPdf, LiPdf, ObservationFit
from lipdf_localization.fitting.angles import as_angles, unwrap, weighted_mean, wrap
from lipdf_localization.fitting.checks import (
    as_generator,
    as_states,
    check_count,
    check_methods,
    check_range,
)
from lipdf_localization.fitting.smoothers import neighbour_search
from lipdf_localization.fitting.weight_update import Direct, Weighing, WeightUpdate

_FITS = (LiPdf, AdaptiveLiPdf, ObservationFit)


class SIR:
    """Sampling importance resampling: Algorithm 1, with the motion model as the proposal.

    Call `predict` and `update` in turn; either may be skipped or repeated. The other particle
    filters take the same arguments.

    Parameters
    ----------
    model : Model
        The system.
    count : int
        The number of particles.
    weight_update : WeightUpdate, optional
        Stands in for ``model.log_likelihood``, for instance a `LiPdf`.
    resampler : str or callable
        ``'systematic'``, ``'residual'``, or a function like those of these names.
    resample_below : float
        Resample when the effective share of the particles is below this; 1 means always.
    add_fulcrums : bool
        Let the fulcrums, whose likelihood is exact, join the particles until the next
        `predict` (section 3.2).
    seed : int or numpy.random.Generator, optional
        Makes a run repeatable.
    angles : sequence of int
        Columns that hold radians, besides those named to a `GaussianModel` or to the fit.

    Attributes
    ----------
    particles : (N, D) array
    weights : (N,) array
        They sum to one.
    """

    particles: Array
    weights: Array

    def __init__(
        self,
        model: Model,
        count: int,
        weight_update: WeightUpdate | None = None,
        *,
        resampler: Resampler | str = systematic,
        resample_below: float = 0.5,
        add_fulcrums: bool = False,
        seed: int | np.random.Generator | None = None,
        angles: Sequence[int] = (),
    ) -> None:
        check_methods('model', model, 'initial move', 'an object with initial and move methods')
        check_count('count', count)
        check_range('resample_below', resample_below, 0.0, 1.0)
        if add_fulcrums and not hasattr(weight_update, 'last'):
            raise InputError('add_fulcrums needs a weight update with fulcrums, such as LiPdf')
        self._model = model
        self._count = count
        self._weight_update = weight_update
        self._direct = Direct(model.log_likelihood if weight_update is None else weight_update)
        self._resampler = as_resampler(resampler)
        self._resample_below = resample_below
        self._add_fulcrums = add_fulcrums
        self._rng = as_generator(seed)
        self._restart(as_states('the initial particles', model.initial(count, self._rng)))
        named = as_angles('angles', angles)
        for part in (model, weight_update):
            if isinstance(part, (GaussianModel, *_FITS)):
                named += part.angles
        self._angles = as_angles('angles', named, self.particles.shape[1])

    @property
    def mean(self) -> Array:
        """The weighted mean, (D,); that of an angle is circular, and within ±π."""
        return weighted_mean(self.particles, self.weights, self._angles)

    @property
    def covariance(self) -> Array:
        """The weighted covariance, (D, D)."""
        deviations = wrap(self.particles - self.mean, self._angles)
        return (deviations.T * self.weights) @ deviations

    def predict(self, control: Any = None) -> None:
        """Resample if it is due, and move the particles one step."""
        self._renew()
        self.particles = self._move(self.particles, control)

    def update(self, observation: Any) -> None:
        """Weigh the particles by an observation. One that rules out all of them is ignored."""
        self._reweigh(self._weigh(self.particles, observation))

    def _weigh(self, particles: Array, observation: Any) -> Array:
        if isinstance(self._weight_update, _FITS):  # It may not have been told of the angles.
            particles = unwrap(particles, self._angles)
        return self._direct(particles, observation)

    def _restart(self, particles: Array) -> None:
        self.particles = particles
        self.weights = np.full(len(particles), 1.0 / len(particles))

    def _renew(self) -> None:
        if self._resampling_due():
            survivors = self._resampler(self.weights, self._count, self._rng)
            self._restart(self.particles.take(survivors, axis=0))

    def _resampling_due(self) -> bool:
        depleted = effective_count(self.weights) < self._resample_below * self._count
        return depleted or len(self.weights) != self._count

    def _move(self, particles: Array, control: Any) -> Array:
        moved = as_states('the moved particles', self._model.move(particles, control, self._rng))
        if moved.shape != particles.shape:
            raise InputError(f'move must keep the shape {particles.shape}, not give {moved.shape}')
        return moved

    def _reweigh(self, log_likelihood: Array) -> None:
        particles, weights = self.particles, self.weights
        if self._add_fulcrums:
            last = getattr(self._weight_update, 'last')  # noqa: B009
            cloud = unwrap(particles, self._angles)  # As it was when the fulcrums were placed.
            cloud, weights, log_likelihood = _join(cloud, weights, log_likelihood, last)
            particles = wrap(cloud, self._angles)
        with np.errstate(divide='ignore', invalid='ignore'):
            log_weights = np.log(weights) + log_likelihood
        if np.any(log_weights > -np.inf):
            self.particles, self.weights = particles, normalize(log_weights)


def _join(
    particles: Array, weights: Array, log_likelihood: Array, last: Weighing
) -> tuple[Array, Array, Array]:
    """Append the fulcrums to the particles, with prior weights and log-likelihoods.

    Fulcrums are not draws from the prior, so equal weights would flatten it. Instead each
    particle hands a share of its weight to the fulcrum nearest to it.
    """
    fulcrums = last.fulcrums
    if fulcrums is None or last.log_likelihood is None:
        return particles, weights, log_likelihood
    nearest = neighbour_search(fulcrums, 1)(fulcrums.project(particles))[1][:, 0]
    share = len(fulcrums) / (len(fulcrums) + len(particles))
    handed = np.bincount(nearest, share * weights, len(fulcrums))
    return (
        np.concatenate([particles, fulcrums.states]),
        np.concatenate([(1 - share) * weights, handed]),
        np.concatenate([log_likelihood, last.log_likelihood]),
    )
