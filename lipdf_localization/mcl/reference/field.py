"""Operations on a uint8 likelihood field."""

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.constants import ROW

_CHUNK = 1 << 16  # Look-ups at a time, so that temporaries stay in the cache.


def weigh(field: Array, poses: Array, ends: Array, scale: float, out: Array) -> None:
    """Set ``out`` (N,) to ``scale`` times the field's sum under each pose's (B, 2) beam ends."""
    rows, columns = field.shape
    forward, left = ends.T
    ones, zeros = np.ones_like(forward), np.zeros_like(forward)
    to_x, to_y = np.array([forward, -left, ones, zeros]), np.array([left, forward, zeros, ones])
    frames = np.column_stack([np.cos(poses[2]), np.sin(poses[2]), poses[0], poses[1]])
    size = max(_CHUNK // max(len(ends), 1), 1)
    for start in range(0, len(frames), size):
        chunk = frames[start : start + size]
        cells = np.clip(chunk @ to_y, 0, rows - 1).astype(np.int32)
        cells *= columns
        cells += np.clip(chunk @ to_x, 0, columns - 1).astype(np.int32)
        out[start : start + size] = field.take(cells).sum(axis=1, dtype=np.uint32)
    out *= scale


def sum_rows(flat: Array, starts: Array, offsets: Array, out: Array) -> None:
    """Add up runs of a flat field: each beam adds one run to a whole row of fulcrums.

    ``out[h, s, k]`` becomes the sum over ``b`` of ``flat[starts[s] + offsets[h, b] + k]``, for
    (S,) and (H, B) int32 indices and ``k`` below `ROW`. ``out`` is float32.
    """
    runs = np.ndarray(len(flat) - ROW + 1, dtype=f'V{ROW}', buffer=flat, strides=(1,))
    size = max(_CHUNK // (len(starts) * offsets.shape[1]), 1)
    for first in range(0, len(offsets), size):
        cells = offsets[first : first + size, :, None] + starts
        values = runs[cells].view(np.uint8).reshape(*cells.shape, ROW)
        out[first : first + size] = values.sum(axis=1, dtype=np.uint32)
