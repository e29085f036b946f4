"""Fit the particles' log-likelihoods from those of a lattice's fulcrums."""

import functools
import itertools

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.constants import LATTICE_SLACK, UNWEIGHED, Lattice
from lipdf_localization.mcl.geometry.angles import wrap

_CHUNK = 1 << 13  # Poses at a time, so that temporaries stay in the cache.


def fit_lattice(lattice: Lattice, values: Array, poses: Array, out: Array) -> int:
    """Set ``out`` (N,) to the poses' log-likelihoods; return how many lie off the lattice.

    Those get `UNWEIGHED`. Trilinear interpolation cuts the corner off a peak, and so pulls the
    cloud onto the best fulcrum. Adding back the curvature there makes it exact for a Gaussian.
    """
    columns, rows, headings = lattice[2]
    flat = values.ravel()
    peak = int(flat.argmax())
    bends = [
        _bend(flat, peak, rows * headings, columns),
        _bend(flat, peak, headings, rows),
        _bend(flat, peak, 1, headings),
    ]
    strays = 0
    for start in range(0, len(out), _CHUNK):
        corners, fractions, inside = _locate(lattice, poses[:, start : start + _CHUNK])
        fitted = flat.take(corners)
        for half, fraction in zip((4, 2, 1), fractions, strict=True):
            lower, fitted = fitted[:half], fitted[half:]
            fitted -= lower
            fitted *= fraction
            fitted += lower
        part = out[start : start + _CHUNK]
        np.add(
            fitted[0], np.array(bends, np.float32) @ (fractions - fractions * fractions), out=part
        )
        if np.count_nonzero(inside) < inside.size:
            outside = ~inside.all(axis=0)
            part[outside] = UNWEIGHED
            strays += int(np.count_nonzero(outside))
    return strays


def mark_fulcrums(lattice: Lattice, poses: Array) -> Array:
    """Return a mask, of the lattice's shape, of the fulcrums around the poses that lie on it."""
    corners, _, inside = _locate(lattice, poses)
    marks = np.zeros(lattice[2], dtype=bool)
    marks.reshape(-1)[corners[:, inside.all(axis=0)]] = True
    return marks


def _bend(flat: Array, peak: int, step: int, count: int) -> float:
    """Return how far the peak, or else a neighbour, stands above the fulcrums either side."""
    for shift in (0, 1, -1):
        if 0 < peak // step % count + shift < count - 1:
            at = peak + shift * step
            before, top, after = three = flat[at - step : at + step + 1 : step].tolist()
            if min(three) > UNWEIGHED:
                return top - (before + after) / 2
    return 0.0


def _locate(lattice: Lattice, poses: Array) -> tuple[Array, Array, Array]:
    """Return (8, N) flat corners, (3, N) places between them, and (3, N) flags for inside."""
    (x, y, yaw), step, shape = lattice
    half = (shape[2] - 1) / 2 * step[2]
    origin, size = np.array([(x, y, yaw + half), step], dtype=np.float32)[:, :, None]
    last, last_first, steps, offsets = _layout(shape)
    position = poses - origin
    position[2] = wrap(position[2]) + half
    position /= size
    nearest = np.fmin(np.fmax(position, 0), last)
    first = np.minimum(np.floor(nearest), last_first)
    corners = (steps @ first).astype(np.intp) + offsets
    return corners, nearest - first, np.abs(nearest - position) <= LATTICE_SLACK


@functools.lru_cache(maxsize=64)
def _layout(shape: tuple[int, ...]) -> tuple[Array, Array, Array, Array]:
    """Return the last fulcrum and first corner, the flat steps, and a cell's (8, 1) corners."""
    steps = shape[1] * shape[2], shape[2], 1
    last = np.array(shape, dtype=np.float32)[:, None] - 1
    offsets = [[sum(corner)] for corner in itertools.product(*((0, step) for step in steps))]
    return last, last - 1, np.array(steps, dtype=np.float32), np.array(offsets)
