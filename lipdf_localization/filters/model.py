"""What a filter needs to know about a system."""

from typing import Any, Protocol

import numpy as np

from lipdf_localization.arrays import Array


class Model(Protocol):
    """A state-space model (equation 1). States are the rows of an (N, D) array."""

    def initial(self, count: int, rng: np.random.Generator) -> Array:
        """Draw (count, D) states from the prior."""

    def move(self, particles: Array, control: Any, rng: np.random.Generator) -> Array:
        """Draw the next state of each particle, noise included, as a new (N, D) array.

        ``control`` is whatever was given to the filter's ``predict``.
        """

    def log_likelihood(self, particles: Array, observation: Any) -> Array:
        """Return the (N,) log-likelihoods of the observation, up to a constant."""
