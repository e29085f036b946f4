"""A model with additive Gaussian noise, which the UKF needs and every filter accepts."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.errors import InputError
from lipdf_localization.fitting.angles import as_angles, wrap
from lipdf_localization.fitting.checks import as_numbers


class GaussianModel:
    """The system x' = transition(x, control) + u, y = observe(x) + v.

    Parameters
    ----------
    transition : callable
        Takes (N, D) states and a control, and returns the (N, D) next states without noise.
    observe : callable
        Takes (N, D) states, and returns their (N, B) observations without noise.
    process_covariance, observation_covariance : (D, D) and (B, B) arrays
        Of u and v. A number will do in one dimension.
    initial_mean, initial_covariance : (D,) and (D, D) arrays
        The prior.
    angles, observation_angles : sequence of int
        Columns of the states, and of the observations, that hold radians.
    """

    def __init__(
        self,
        transition: Callable[[Array, Any], Array],
        observe: Callable[[Array], Array],
        *,
        process_covariance: Any,
        observation_covariance: Any,
        initial_mean: Any,
        initial_covariance: Any,
        angles: Sequence[int] = (),
        observation_angles: Sequence[int] = (),
    ) -> None:
        self._transition, self._observe = transition, observe
        self.initial_mean = as_numbers('initial_mean', initial_mean).ravel()
        if not (self.initial_mean.size and np.isfinite(self.initial_mean).all()):
            raise InputError(f'initial_mean must be finite numbers, not {initial_mean!r}')
        size = len(self.initial_mean)
        self.initial_covariance = _covariance('initial_covariance', initial_covariance, size)
        self.process_covariance = _covariance('process_covariance', process_covariance, size)
        self.observation_covariance = _covariance('observation_covariance', observation_covariance)
        self.angles = as_angles('angles', angles, size)
        self.observation_angles = as_angles(
            'observation_angles', observation_angles, len(self.observation_covariance)
        )
        self._process_root = square_root(self.process_covariance)
        try:
            self._whitening = np.linalg.inv(np.linalg.cholesky(self.observation_covariance)).T
        except np.linalg.LinAlgError:
            raise InputError('observation_covariance must be positive definite') from None

    def transition(self, states: Array, control: Any) -> Array:
        """Return the (N, D) next states without noise."""
        return _rows('transition', self._transition(states, control), *states.shape)

    def observe(self, states: Array) -> Array:
        """Return the (N, B) observations without noise."""
        return _rows('observe', self._observe(states), len(states), len(self._whitening))

    def initial(self, count: int, rng: np.random.Generator) -> Array:
        """Draw (count, D) states from the prior."""
        noise = rng.standard_normal((count, len(self.initial_mean)))
        return wrap(self.initial_mean + noise @ square_root(self.initial_covariance), self.angles)

    def move(self, particles: Array, control: Any, rng: np.random.Generator) -> Array:
        """Draw the next state of each particle."""
        noise = rng.standard_normal(particles.shape).dot(self._process_root)
        return wrap(self.transition(particles, control) + noise, self.angles)

    def log_likelihood(self, particles: Array, observation: Any) -> Array:
        """Return the (N,) log-likelihoods of a (B,) observation, up to a constant."""
        misses = self.observe(particles) - as_observation(observation, len(self._whitening))
        misses = wrap(misses, self.observation_angles)
        return -0.5 * np.square(misses.dot(self._whitening)).sum(axis=1)


def square_root(covariance: Array) -> Array:
    """Return a matrix S with S.T @ S equal to a covariance, which may be singular."""
    variances, axes = np.linalg.eigh(covariance)
    return (axes * np.sqrt(np.maximum(variances, 0.0))).T


def as_observation(observation: Any, size: int) -> Array:
    """Return an observation as a (size,) array."""
    values = as_numbers('the observation', observation).ravel()
    if len(values) != size:
        raise InputError(f'the observation must have {size} values, not {len(values)}')
    return values


def _rows(name: str, value: Any, count: int, width: int) -> Array:
    rows = as_numbers(f'what {name} returns', value)
    if rows.shape != (count, width) and (rows.shape, width) != ((count,), 1):
        raise InputError(f'{name} must return shape {(count, width)}, not {rows.shape}')
    return rows.reshape(count, width)


def _covariance(name: str, value: Any, size: int | None = None) -> Array:
    matrix = np.atleast_2d(as_numbers(name, value))
    size = size or max(1, len(matrix))
    if matrix.shape != (size, size):
        raise InputError(f'{name} must have shape {(size, size)}, not {matrix.shape}')
    slack = 1e-9 * np.abs(matrix).max()
    symmetric = np.isfinite(slack) and np.abs(matrix - matrix.T).max() <= slack
    if not (symmetric and np.linalg.eigvalsh(matrix)[0] >= -slack):
        raise InputError(f'{name} must be finite, symmetric and positive semi-definite')
    return matrix
