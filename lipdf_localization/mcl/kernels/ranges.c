/* The beam sensor model. */
#include "binding.h"

#include "field.h"
#include "maths.h"
#include "rays.h"

#define FACTORS 16 /* Likelihoods multiplied per logarithm; more could overflow. */
#define LANES 64   /* Rays that advance together, */
#define LAST_FEW 6 /* until no more than these are left. */

/* One beam from a block of poses. */
typedef struct {
    double x[LANES], y[LANES], cos[LANES], sin[LANES], per_x[LANES], per_y[LANES];
    double travelled[LANES];
} Rays;

/* Advance all rays a step at a time, in vectors: close poses take like paths. A ray that has met
 * a wall, or its limit, stays there. */
INLINE void cast_together(Grid16 squared, Rays *restrict rays, Index count, double limit)
{
    int32_t cells[LANES], going;
    double edges[LANES];
    float clearances[LANES];
    for (Index i = 0; i < count; i++)
        rays->travelled[i] = 0;
    do {
        for (Index i = 0; i < count; i++) {
            double x = rays->x[i] + rays->travelled[i] * rays->cos[i];
            double y = rays->y[i] + rays->travelled[i] * rays->sin[i];
            int32_t column = (int32_t)clamp_double(x, squared.columns - 1);
            int32_t row = (int32_t)clamp_double(y, squared.rows - 1);
            double edge = to_edge(column - x, row - y, rays->per_x[i], rays->per_y[i]);
            cells[i] = row * squared.columns + column;
            edges[i] = on_grid(squared, x, y) ? edge : INFINITY;
        }
        for (Index i = 0; i < count; i++)
            cells[i] = squared.cells[cells[i]];
        for (Index i = 0; i < count; i++)
            clearances[i] = sqrtf(cells[i]);
        going = 0;
        for (Index i = 0; i < count; i++) {
            double open = clearances[i] - CELL_DIAGONAL, step = MAX(open, edges[i]);
            double clearance = clearances[i];
            step = ((clearance > 0) | (step == INFINITY)) ? step : 0;
            double travelled = rays->travelled[i] + step;
            rays->travelled[i] = MIN(travelled, limit);
            edges[i] = travelled < limit ? step : 0;
            going += edges[i] > 0;
        }
    } while (going > LAST_FEW);
    for (Index i = 0; going && i < count; i++)
        if (edges[i] > 0)
            rays->travelled[i] = cast_ray_from(squared, rays->x[i], rays->y[i], rays->cos[i],
                                               rays->sin[i], rays->travelled[i], limit);
}

/* A beam's direction and length from the laser, and the likelihood of its being cut short. */
typedef struct { double forward, left, length, blocked; } Reading;

VECTORIZED static void weigh_ranges(Grid16 squared, Poses poses, Beams beams, const double laser[2],
                                    const double mixture[4], double scale,
                                    Reading *readings, float *out)
{
    double sigma = mixture[0], hit = mixture[1], shortfall = mixture[2], decay = mixture[3];
    for (Index beam = 0; beam < beams.count; beam++) {
        double forward = beams.ends[2 * beam] - laser[0], left = beams.ends[2 * beam + 1] - laser[1];
        double length = sqrt(forward * forward + left * left);
        readings[beam] = (Reading){length > 0 ? forward / length : 1, length > 0 ? left / length : 0,
                                   length, shortfall * exp(-decay * length)};
    }
    double east[LANES], north[LANES], product[LANES];
    Rays rays;
    for (Index start = 0; start < poses.count; start += LANES) {
        Index count = MIN(LANES, poses.count - start);
        for (Index i = 0; i < count; i++) {
            east[i] = cos(poses.yaw[start + i]), north[i] = sin(poses.yaw[start + i]);
            rays.x[i] = poses.x[start + i] + east[i] * laser[0] - north[i] * laser[1];
            rays.y[i] = poses.y[start + i] + north[i] * laser[0] + east[i] * laser[1];
            out[start + i] = 0, product[i] = 1;
        }
        for (Index beam = 0; beam < beams.count; beam++) {
            double forward = readings[beam].forward, left = readings[beam].left;
            double length = readings[beam].length, blocked = readings[beam].blocked;
            for (Index i = 0; i < count; i++) {
                rays.cos[i] = not_zero(east[i] * forward - north[i] * left);
                rays.sin[i] = not_zero(north[i] * forward + east[i] * left);
                rays.per_x[i] = 1 / rays.cos[i], rays.per_y[i] = 1 / rays.sin[i];
            }
            cast_together(squared, &rays, count, length + TRACED_SIGMAS * sigma);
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
    SCRATCH(Reading, readings, ends_shape[0]);
    Beams beams = {ends, ends_shape[0]};
    UNLOCKED(30 * out_shape[0] * beams.count,
             weigh_ranges(squared, poses_in(poses, out_shape[0]), beams, laser, mixture, scale,
                          readings, out));
    Py_RETURN_NONE;
}
