"""Particle and Kalman filters over a small model protocol."""

from lipdf_localization.filters.auxiliary import APF
from lipdf_localization.filters.gaussian import GPF
from lipdf_localization.filters.gaussian_model import GaussianModel
from lipdf_localization.filters.kernel import KPF
from lipdf_localization.filters.model import Model
from lipdf_localization.filters.particle_filter import SIR
from lipdf_localization.filters.resampling import residual, systematic
from lipdf_localization.filters.unscented import UKF

__all__ = ['APF', 'GPF', 'KPF', 'SIR', 'UKF', 'GaussianModel', 'Model', 'residual', 'systematic']
