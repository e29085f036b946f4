/* The beam sensor model. */
#include "binding.h"

#include "field.h"
#include "maths.h"
#include "rays.h"

#define FACTORS 16 /* Likelihoods multiplied per logarithm; more could overflow. */

/* One beam from a block of poses. */
typedef struct {
    double x[BLOCK], y[BLOCK], cos[BLOCK], sin[BLOCK], per_x[BLOCK], per_y[BLOCK];
    double travelled[BLOCK];
} Rays;

/* Advance all rays a step at a time: one ray's steps wait on each other, but these do not. */
INLINE void cast_together(Grid16 squared, Rays *rays, Index count, double limit)
{
    uint32_t active[BLOCK];
    for (Index i = 0; i < count; i++)
        active[i] = (uint32_t)i, rays->travelled[i] = 0;
    while (count) {
        Index going = 0;
        for (Index place = 0; place < count; place++) {
            uint32_t i = active[place];
            double travelled = rays->travelled[i];
            double x = rays->x[i] + travelled * rays->cos[i];
            double y = rays->y[i] + travelled * rays->sin[i];
            if (!on_grid(squared, x, y)) {
                rays->travelled[i] = limit;
                continue;
            }
            uint16_t clearance = squared.cells[(Index)y * squared.columns + (Index)x];
            travelled += leap(clearance, x, y, rays->per_x[i], rays->per_y[i]) * (clearance > 0);
            rays->travelled[i] = MIN(travelled, limit);
            active[going] = i;
            going += (clearance > 0) & (travelled < limit);
        }
        count = going;
    }
}

VECTORIZED static void weigh_ranges(Grid16 squared, Poses poses, Beams beams, const double laser[2],
                                    const double mixture[4], double scale, float *out)
{
    double sigma = mixture[0], hit = mixture[1], shortfall = mixture[2], decay = mixture[3];
    double east[BLOCK], north[BLOCK], product[BLOCK];
    Rays rays;
    for (Index start = 0; start < poses.count; start += BLOCK) {
        Index count = MIN(BLOCK, poses.count - start);
        for (Index i = 0; i < count; i++) {
            east[i] = cos(poses.yaw[start + i]), north[i] = sin(poses.yaw[start + i]);
            rays.x[i] = poses.x[start + i] + east[i] * laser[0] - north[i] * laser[1];
            rays.y[i] = poses.y[start + i] + north[i] * laser[0] + east[i] * laser[1];
            out[start + i] = 0, product[i] = 1;
        }
        for (Index beam = 0; beam < beams.count; beam++) {
            double forward = beams.ends[2 * beam] - laser[0];
            double left = beams.ends[2 * beam + 1] - laser[1];
            double length = hypot(forward, left), angle = atan2(left, forward);
            forward = cos(angle), left = sin(angle);
            for (Index i = 0; i < count; i++) {
                rays.cos[i] = not_zero(east[i] * forward - north[i] * left);
                rays.sin[i] = not_zero(north[i] * forward + east[i] * left);
                rays.per_x[i] = 1 / rays.cos[i], rays.per_y[i] = 1 / rays.sin[i];
            }
            cast_together(squared, &rays, count, length + TRACED_SIGMAS * sigma);
            double blocked = shortfall * exp(-decay * length);
            for (Index i = 0; i < count; i++) {
                double gap = (rays.travelled[i] + SURFACE - length) / sigma;
                double ratio = hit * exp_negative((float)(-0.5 * MIN(gap * gap, 50.0)));
                product[i] *= 1 + ratio + (gap > 0 ? blocked : 0);
            }
            if (beam % FACTORS == FACTORS - 1 || beam == beams.count - 1)
                for (Index i = 0; i < count; i++)
                    out[start + i] += log(product[i]) * scale, product[i] = 1;
        }
    }
}

KERNEL(weigh_ranges, 7)
{
    GRID(Grid16, squared);
    IN(float, poses, 3, ANY);
    IN(float, ends, ANY, 2);
    REALS(laser, 2);
    REALS(mixture, 4);
    REAL(scale);
    OUT(float, out, poses_shape[1]);
    Beams beams = {ends, ends_shape[0]};
    UNLOCKED(30 * out_shape[0] * beams.count,
             weigh_ranges(squared, poses_in(poses, out_shape[0]), beams, laser, mixture, scale, out));
    Py_RETURN_NONE;
}
