"""Find the heaviest cluster of a cloud that has come apart."""

import itertools
import math

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.constants import HEADING_BINS

_NEIGHBOURS = np.array(list(itertools.product((-1, 0, 1), repeat=3))[14:]).T
_SIDE = 1 << 24  # More bins than any map has along a side.


def _keys(bins: Array) -> Array:
    return (bins[0] * _SIDE + bins[1]) * HEADING_BINS + bins[2] % HEADING_BINS


def heaviest_cluster(poses: Array, weights: Array, bin_size: float) -> Array:
    """Return the indices of the (3, N) poses in the heaviest group of touching bins.

    Bins are ``bin_size`` by ``bin_size`` by 10 degrees. Poses of next to no weight are left out,
    so that they bridge nothing.
    """
    members = np.flatnonzero(weights > 0.05 / len(weights))
    sizes = np.array([[bin_size], [bin_size], [math.tau / HEADING_BINS]])
    bins = np.floor(poses[:, members] / sizes).astype(np.int64)
    keys, first, bin_of = np.unique(_keys(bins), return_index=True, return_inverse=True)
    around = _keys(bins[:, first, None] + _NEIGHBOURS[:, None, :])
    found = np.minimum(np.searchsorted(keys, around), len(keys) - 1)
    touching = keys[found] == around
    links = sparse.csr_matrix(
        (np.ones(touching.sum()), (np.nonzero(touching)[0], found[touching])),
        shape=(len(keys), len(keys)),
    )
    cluster_of = csgraph.connected_components(links, directed=False)[1][bin_of]
    return members[cluster_of == np.bincount(cluster_of, weights[members]).argmax()]
