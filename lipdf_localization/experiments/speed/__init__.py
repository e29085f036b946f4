"""The speed benchmark."""

from lipdf_localization.experiments.speed.trials import (
    UPDATES,
    Case,
    Comparison,
    Growth,
    Timing,
    compare,
    growth,
)

__all__ = ['UPDATES', 'Case', 'Comparison', 'Growth', 'Timing', 'compare', 'growth']
