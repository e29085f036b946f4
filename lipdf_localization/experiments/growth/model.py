"""The paper's 1-D model (equations 30 to 32), and its seven filters as section 4.1 sets them."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.filters import APF, GPF, KPF, SIR, UKF, GaussianModel
from lipdf_localization.fitting import (
    Direct,
    GridFulcrums,
    LeastSquares,
    Monomials,
    ObservationFit,
)

LABELS = {
    'ukf': 'UKF',
    'sir': 'SIR',
    'apf': 'APF',
    'kpf': 'KPF',
    'gpf': 'GPF',
    'lipdf': 'Li-PDF',
    'batch_lipdf': 'Batch Li-PDF',
}
GAIN = 0.05
PROCESS_VARIANCE = 10.0
MARGIN = 1.0  # Of the fulcrums' grid: the paper's r.
SQUARE_ONLY = Monomials(2, lowest=2)  # Equation 36.

_DIRECT_FILTERS = {'sir': SIR, 'apf': APF, 'kpf': KPF, 'gpf': GPF}
_BATCH_FULCRUMS = 100


class Variant(NamedTuple):
    """One filter of `LABELS` and its settings; the last two are for the online Li-PDF."""

    name: str
    particles: int
    vectorized: bool = True
    basis: Monomials = SQUARE_ONLY
    fulcrums: int = 10


def _transition(states: Array, step: int) -> Array:
    return states / 2 + 25 * states / (1 + states**2) + 8 * math.cos(1.2 * (step - 1))


def observe(states: Array) -> Array:
    """Return equation 31 without its noise."""
    return GAIN * states**2


def _compare(predicted: Array, observation: float) -> Array:
    return -0.5 * (observation - predicted) ** 2


def _log_likelihood(states: Array, observation: float) -> Array:
    return _compare(observe(states), observation)


# The paper gives no prior; its effect is gone after a few steps.
MODEL = GaussianModel(
    _transition,
    observe,
    process_covariance=PROCESS_VARIANCE,
    observation_covariance=1.0,
    initial_mean=0.0,
    initial_covariance=PROCESS_VARIANCE,
)


def simulate(seed: int) -> Iterator[tuple[float, float]]:
    """Yield the true state and the observation of steps 1, 2, 3... without end."""
    rng = np.random.default_rng([seed, 0])
    state, step = MODEL.initial(1, rng), 0
    while True:
        step += 1
        state = MODEL.move(state, step, rng)
        yield state.item(), observe(state).item() + rng.standard_normal()


def build(variant: Variant, seed: int) -> SIR | UKF:
    """Return a new filter, whose ``predict`` takes the step's number."""
    if variant.name == 'ukf':
        return UKF(MODEL)
    rng = np.random.default_rng([seed, 1])
    if variant.name in _DIRECT_FILTERS:
        direct = Direct(_log_likelihood, vectorized=variant.vectorized)
        return _DIRECT_FILTERS[variant.name](MODEL, variant.particles, direct, seed=rng)
    batch = variant.name == 'batch_lipdf'
    fitted = ObservationFit(
        noisy_sensor(np.random.default_rng([seed, 2]), variant.vectorized),
        _compare,
        GridFulcrums(_BATCH_FULCRUMS if batch else variant.fulcrums, margin=MARGIN),
        LeastSquares(variant.basis),
        batch=batch,
        max_cost=math.inf,  # The samples are noisy, so even a few particles need the fit.
    )
    return SIR(MODEL, variant.particles, fitted, seed=rng)


def noisy_sensor(rng: np.random.Generator, vectorized: bool = True) -> Callable[[Array], Array]:
    """Return all that Li-PDF may know of the observation function: noisy samples of it."""

    def sample(states: Array) -> Array:
        return observe(states) + rng.standard_normal(states.shape)

    return sample if vectorized else lambda states: np.array([sample(state) for state in states])
