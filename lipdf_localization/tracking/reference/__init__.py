"""The tracker's inner loops in plain NumPy. They define what `kernels` computes."""

from lipdf_localization.tracking.reference.cloud import crowding, fit, moments, move
from lipdf_localization.tracking.reference.image import bin_pixels, histograms, match

__all__ = ['bin_pixels', 'crowding', 'fit', 'histograms', 'match', 'moments', 'move']
