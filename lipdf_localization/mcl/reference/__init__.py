"""The localizer's inner loops in NumPy: the definition that the kernels are tested against."""

from lipdf_localization.mcl.reference.cloud import count_bins, moments, move, resample, reweigh
from lipdf_localization.mcl.reference.evidence import agreement, choose_ends, score_places
from lipdf_localization.mcl.reference.field import sum_rows, weigh
from lipdf_localization.mcl.reference.lattice.fit import fit_lattice, mark_fulcrums
from lipdf_localization.mcl.reference.lattice.place import (
    lattice_on_all,
    lattice_on_core,
    lattice_on_mean,
)
from lipdf_localization.mcl.reference.lattice.quadric import fit_quadric
from lipdf_localization.mcl.reference.lattice.sum import sum_lattice
from lipdf_localization.mcl.reference.outline import extend_outline, view_outline
from lipdf_localization.mcl.reference.points import nearest_surfaces
from lipdf_localization.mcl.reference.ranges import weigh_ranges
from lipdf_localization.mcl.reference.rays import cast_rays
from lipdf_localization.mcl.reference.recent import add_recent, match_recent, score_starts
from lipdf_localization.mcl.reference.spread import carry_covariance, drift
from lipdf_localization.mcl.reference.surfaces import refine
from lipdf_localization.mcl.reference.sweep import trace_points
from lipdf_localization.mcl.reference.walls import measure_walls

__all__ = [
    'add_recent',
    'agreement',
    'carry_covariance',
    'cast_rays',
    'choose_ends',
    'count_bins',
    'drift',
    'extend_outline',
    'fit_lattice',
    'fit_quadric',
    'lattice_on_all',
    'lattice_on_core',
    'lattice_on_mean',
    'mark_fulcrums',
    'match_recent',
    'measure_walls',
    'moments',
    'move',
    'nearest_surfaces',
    'refine',
    'resample',
    'reweigh',
    'score_places',
    'score_starts',
    'sum_lattice',
    'sum_rows',
    'trace_points',
    'view_outline',
    'weigh',
    'weigh_ranges',
]
