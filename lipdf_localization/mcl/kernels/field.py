"""Kernels on a uint8 likelihood field."""

from numba import carray, float32, int32, uint32

from lipdf_localization.arrays import Array
from lipdf_localization.backend import kernel
from lipdf_localization.mcl.constants import ROW
from lipdf_localization.mcl.kernels.intrinsics import MAX_RUNS, add_runs, on_stack
from lipdf_localization.mcl.kernels.maths import clamp, cos_sin

BLOCK = 256  # Particles at a time, so that their scratch stays in the first-level cache.
_GROUP = 4  # Beams looked up per pass over the sums.


@kernel
def weigh(field: Array, poses: Array, ends: Array, scale: float, out: Array) -> None:
    """See `reference.weigh`."""
    for start in range(0, poses.shape[1], BLOCK):
        stop = min(start + BLOCK, poses.shape[1])
        x, y, yaw = poses[0][start:stop], poses[1][start:stop], poses[2][start:stop]
        weigh_block(field, x, y, yaw, ends, 1, scale, out[start:stop])


@kernel
def weigh_block(
    field: Array, x: Array, y: Array, yaw: Array, ends: Array, every: int, scale: float, out: Array
) -> None:
    """Weigh ``len(out)`` poses, at most `BLOCK`, on every ``every``-th beam.

    No processor gathers bytes, so cells are computed in vectors and then read one by one.
    """
    count, flat = len(out), field.reshape(field.size)
    width, right, top = int32(field.shape[1]), float32(field.shape[1] - 1), float32(len(field) - 1)
    cos, sin = carray(on_stack(BLOCK, float32), BLOCK), carray(on_stack(BLOCK, float32), BLOCK)
    sums = carray(on_stack(BLOCK, uint32), BLOCK)
    cells = carray(on_stack(1024, uint32), (_GROUP, BLOCK))
    for i in range(count):
        cos[i], sin[i] = cos_sin(yaw[i])
        sums[i] = 0
    for first in range(0, len(ends), _GROUP * every):
        for member in range(_GROUP):
            beam = first + member * every
            if beam < len(ends):
                forward, left = ends[beam, 0], ends[beam, 1]
                for i in range(count):
                    column = int32(clamp(x[i] + cos[i] * forward - sin[i] * left, right))
                    row = int32(clamp(y[i] + sin[i] * forward + cos[i] * left, top))
                    cells[member, i] = row * width + column
            else:
                cells[member, :count] = 0  # The field's corner is blank.
        for i in range(count):
            sums[i] += (
                flat[cells[0, i]] + flat[cells[1, i]] + flat[cells[2, i]] + flat[cells[3, i]]
            )
    for i in range(count):
        out[i] = float32(int32(sums[i])) * float32(scale)


@kernel
def sum_rows(flat: Array, starts: Array, offsets: Array, out: Array) -> None:
    """See `reference.sum_rows`."""
    sums = out.reshape(out.size)
    sums[:] = 0
    for heading in range(len(offsets)):
        for first in range(0, offsets.shape[1], MAX_RUNS):
            part = offsets[heading][first : first + MAX_RUNS]
            for row in range(len(starts)):
                at = (heading * len(starts) + row) * ROW
                add_runs(flat, starts[row], part, len(part), sums, at)
