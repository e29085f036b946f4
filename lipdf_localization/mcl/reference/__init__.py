"""The localizer's inner loops in NumPy: the definition that the kernels are tested against."""

from lipdf_localization.mcl.reference.cloud import count_bins, moments, move, resample, reweigh
from lipdf_localization.mcl.reference.field import sum_rows, weigh
from lipdf_localization.mcl.reference.lattice import (
    fit_lattice,
    lattice_on_all,
    lattice_on_core,
    mark_fulcrums,
    sum_lattice,
)
from lipdf_localization.mcl.reference.points import nearest_surfaces
from lipdf_localization.mcl.reference.ranges import weigh_ranges
from lipdf_localization.mcl.reference.rays import (
    agreement,
    cast_rays,
    drop_obstacles,
    select_beams,
)

__all__ = [
    'agreement',
    'cast_rays',
    'count_bins',
    'drop_obstacles',
    'fit_lattice',
    'lattice_on_all',
    'lattice_on_core',
    'mark_fulcrums',
    'moments',
    'move',
    'nearest_surfaces',
    'resample',
    'reweigh',
    'select_beams',
    'sum_lattice',
    'sum_rows',
    'weigh',
    'weigh_ranges',
]
