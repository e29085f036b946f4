"""The beam sensor model in one kernel."""

import math

from numba import carray, float32, float64, uint32, uint64

from lipdf_localization.arrays import Array
from lipdf_localization.backend import kernel
from lipdf_localization.mcl.kernels.field import BLOCK
from lipdf_localization.mcl.kernels.intrinsics import on_stack
from lipdf_localization.mcl.kernels.maths import exp
from lipdf_localization.mcl.kernels.rays import leap
from lipdf_localization.mcl.reference.ranges import SURFACE, TRACED_SIGMAS

_FACTORS = 16  # Likelihoods multiplied per logarithm; more could overflow.


@kernel
def weigh_ranges(
    squared: Array,
    poses: Array,
    ends: Array,
    laser: tuple[float, float],
    mixture: tuple[float, float, float, float],
    scale: float,
    out: Array,
) -> None:
    """See `reference.weigh_ranges`."""
    sigma, hit, short, decay = mixture
    scratch = carray(on_stack(2560, float64), (10, BLOCK))
    rays, travelled, product = scratch[:6], scratch[6], scratch[7]
    facing_x, facing_y = scratch[8], scratch[9]
    for start in range(0, len(out), BLOCK):
        total = out[start : start + BLOCK]
        for i in range(len(total)):
            yaw = float(poses[2, start + i])
            facing_x[i], facing_y[i] = cos, sin = math.cos(yaw), math.sin(yaw)
            rays[0, i] = poses[0, start + i] + cos * laser[0] - sin * laser[1]
            rays[1, i] = poses[1, start + i] + sin * laser[0] + cos * laser[1]
            total[i], product[i] = 0.0, 1.0
        for beam in range(len(ends)):
            forward, left = ends[beam, 0] - laser[0], ends[beam, 1] - laser[1]
            length, angle = math.hypot(forward, left), math.atan2(left, forward)
            forward, left = math.cos(angle), math.sin(angle)
            for i in range(len(total)):
                rays[2, i] = facing_x[i] * forward - facing_y[i] * left or 1e-12
                rays[3, i] = facing_y[i] * forward + facing_x[i] * left or 1e-12
                rays[4, i], rays[5, i] = 1 / rays[2, i], 1 / rays[3, i]
            _cast_together(squared, rays, length + TRACED_SIGMAS * sigma, travelled[: len(total)])
            blocked = short * math.exp(-decay * length)
            for i in range(len(total)):
                gap = (travelled[i] + SURFACE - length) / sigma
                ratio = hit * exp(float32(-0.5 * min(gap * gap, 50.0)))
                product[i] *= 1 + ratio + (blocked if gap > 0 else 0.0)
            if beam % _FACTORS == _FACTORS - 1 or beam == len(ends) - 1:
                for i in range(len(total)):
                    total[i] += math.log(product[i]) * scale
                    product[i] = 1.0


@kernel
def _cast_together(squared: Array, rays: Array, limit: float, travelled: Array) -> None:
    """Advance all rays a step at a time: one ray's steps wait on each other, but these do not."""
    active, count = carray(on_stack(BLOCK, uint32), BLOCK), uint64(len(travelled))
    rows, columns = squared.shape
    for i in range(count):
        active[i], travelled[i] = i, 0.0
    while count:
        going = uint64(0)
        for place in range(count):
            i = active[place]
            x, y = rays[0, i] + travelled[i] * rays[2, i], rays[1, i] + travelled[i] * rays[3, i]
            if not (0 <= x < columns and 0 <= y < rows):
                travelled[i] = limit
                continue
            clearance = squared[uint64(int(y)), uint64(int(x))]
            step = leap(clearance, x, y, rays[4, i], rays[5, i]) * (clearance > 0)
            travelled[i] = min(travelled[i] + step, limit)
            active[going] = i
            going += uint64((clearance > 0) & (travelled[i] < limit))
        count = going
