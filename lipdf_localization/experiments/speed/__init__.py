"""The speed benchmark."""

from lipdf_localization.experiments.speed.scaling import Growth, growth
from lipdf_localization.experiments.speed.trials import UPDATES, Case, Comparison, Timing, compare

__all__ = ['UPDATES', 'Case', 'Comparison', 'Growth', 'Timing', 'compare', 'growth']
