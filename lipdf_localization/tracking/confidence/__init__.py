"""Whether the box is on the target: by its match, its path, and what earlier frames showed."""

from lipdf_localization.tracking.confidence.leaps import Leaps
from lipdf_localization.tracking.confidence.memory import Memory
from lipdf_localization.tracking.confidence.scale import ConfidenceScale, matches_at

__all__ = ['ConfidenceScale', 'Leaps', 'Memory', 'matches_at']
