"""Particle and Kalman filters over a small model protocol."""

from lipdf_localization.filters.model import Model
from lipdf_localization.filters.particle_filter import SIR
from lipdf_localization.filters.resampling import residual, systematic

__all__ = ['SIR', 'Model', 'residual', 'systematic']
