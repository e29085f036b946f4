"""Li-PDF itself: fulcrums, and the fitters that carry their values to the particles.

Wrap an expensive log-likelihood, and call the result in its place::

    weigh = LiPdf(log_likelihood, GridFulcrums(10, dimensions=(0, 1)))
    log_weights = weigh(particles, observation)

Equation numbers are those of Li, Sun, Corchado, Sattar and Si, "Numerical Fitting-based
Likelihood Calculation to Speed up the Particle Filter".
"""

from lipdf_localization.fitting.adaptive import AdaptiveLiPdf, Choice
from lipdf_localization.fitting.bases import Basis, Monomials, Trigonometric
from lipdf_localization.fitting.fitter import Fitter, LogLinear
from lipdf_localization.fitting.fulcrums import Fulcrums, GridFulcrums, ParticleFulcrums, Placement
from lipdf_localization.fitting.gauss_newton import GaussNewton
from lipdf_localization.fitting.goodness import (
    Goodness,
    anderson_darling,
    chi_square,
    kolmogorov_smirnov,
)
from lipdf_localization.fitting.grid import Grid
from lipdf_localization.fitting.interpolation import Linear
from lipdf_localization.fitting.least_squares import LeastSquares, Piecewise
from lipdf_localization.fitting.observation import ObservationFit
from lipdf_localization.fitting.smoothers import InverseDistance, NearestNeighbours
from lipdf_localization.fitting.weight_update import Direct, LiPdf, Weighing, WeightUpdate

__all__ = [
    'AdaptiveLiPdf',
    'Basis',
    'Choice',
    'Direct',
    'Fitter',
    'Fulcrums',
    'GaussNewton',
    'Goodness',
    'Grid',
    'GridFulcrums',
    'InverseDistance',
    'LeastSquares',
    'LiPdf',
    'Linear',
    'LogLinear',
    'Monomials',
    'NearestNeighbours',
    'ObservationFit',
    'ParticleFulcrums',
    'Piecewise',
    'Placement',
    'Trigonometric',
    'Weighing',
    'WeightUpdate',
    'anderson_darling',
    'chi_square',
    'kolmogorov_smirnov',
]
