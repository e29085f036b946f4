/* Cast rays to the walls. */
#include "binding.h"

#include "rays.h"

/* `facing` is scratch for two rows of poses. */
VECTORIZED static void cast_rays(Grid16 squared, const double *poses, Index count,
                                 const double *angles, const double *limits, Index beams,
                                 double *facing, double *out)
{
    const double *x = poses, *y = poses + count, *yaw = poses + 2 * count;
    double *east = facing, *north = facing + count;
    for (Index i = 0; i < count; i++)
        east[i] = cos(yaw[i]), north[i] = sin(yaw[i]);
    /* Beams are outermost, as one beam from close poses takes like paths. */
    for (Index beam = 0; beam < beams; beam++) {
        double forward = cos(angles[beam]), left = sin(angles[beam]);
        for (Index i = 0; i < count; i++)
            out[i * beams + beam] =
                cast_ray(squared, x[i], y[i], not_zero(east[i] * forward - north[i] * left),
                         not_zero(north[i] * forward + east[i] * left), limits[beam]);
    }
}

KERNEL(cast_rays, 5)
{
    GRID(Grid16, squared);
    IN(double, poses, 3, ANY);
    IN(double, angles, ANY);
    Index count = poses_shape[1], beams = angles_shape[0];
    IN(double, limits, beams);
    OUT(double, out, count, beams);
    SCRATCH(double, facing, 2 * count);
    UNLOCKED(50 * count * beams,
             cast_rays(squared, poses, count, angles, limits, beams, facing, out));
    Py_RETURN_NONE;
}
