"""The tracker's inner loops in Numba; `reference` defines what each one computes."""

from lipdf_localization.tracking.kernels.cloud import crowding, fit, moments, move
from lipdf_localization.tracking.kernels.image import bin_pixels, histograms, match

__all__ = ['bin_pixels', 'crowding', 'fit', 'histograms', 'match', 'moments', 'move']
