"""The localizer's inner loops in Numba; `reference` defines what each one computes.

Loops count from zero and look up with unsigned indices: a signed index may be negative, and
the test for that keeps a loop from vectorizing.
"""

from lipdf_localization.mcl.kernels.cloud import count_bins, moments, move, resample, reweigh
from lipdf_localization.mcl.kernels.field import sum_rows, weigh
from lipdf_localization.mcl.kernels.lattice import weigh_on_lattice
from lipdf_localization.mcl.kernels.ranges import weigh_ranges
from lipdf_localization.mcl.kernels.rays import agreement, cast_rays, drop_obstacles, select_beams

__all__ = [
    'agreement',
    'cast_rays',
    'count_bins',
    'drop_obstacles',
    'moments',
    'move',
    'resample',
    'reweigh',
    'select_beams',
    'sum_rows',
    'weigh',
    'weigh_on_lattice',
    'weigh_ranges',
]
