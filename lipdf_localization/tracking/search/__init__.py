"""Find a missing target: where the frame matches it best, and whether that is the target."""

from lipdf_localization.tracking.search.finder import Finder
from lipdf_localization.tracking.search.peaks import KINDS, SAME_PLACE, search

__all__ = ['KINDS', 'SAME_PLACE', 'Finder', 'search']
