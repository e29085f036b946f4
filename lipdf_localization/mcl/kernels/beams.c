/* Choose a scan's beams, and compare them with the walls from one pose. */
#include "binding.h"

#include "rays.h"

KERNEL(select_beams, 10)
{
    IN(float, ranges, ANY);
    REAL(angle_min);
    REAL(angle_increment);
    REAL(nearest);
    REAL(farthest);
    REAL(spacing);
    INTEGER(budget);
    REALS(laser, 2);
    REALS(axes, 4);
    OUT(float, out, ANY, 2);
    REQUIRE(out_shape[0] >= ranges_shape[0], "`out` is shorter than `ranges`");
    REQUIRE(budget >= 0, "`budget` is negative");
    double east = cos(angle_min), north = sin(angle_min);
    double step_cos = cos(angle_increment), step_sin = sin(angle_increment);
    double last_x = 1e9, last_y = 1e9, last_ray = -1e9;
    Index found = 0;
    for (Index ray = 0; ray < ranges_shape[0]; ray++) {
        float reading = ranges[ray];
        double sideways = (ray - last_ray) * (fabs(angle_increment) * reading);
        double x = reading * east, y = reading * north;
        if (reading > (float)nearest && reading < (float)farthest && sideways >= ACROSS * spacing &&
            (x - last_x) * (x - last_x) + (y - last_y) * (y - last_y) >= spacing * spacing) {
            last_x = x, last_y = y, last_ray = ray;
            out[2 * found] = laser[0] + x * axes[0] + y * axes[2];
            out[2 * found + 1] = laser[1] + x * axes[1] + y * axes[3];
            found++;
        }
        double turned = east * step_cos - north * step_sin;
        north = north * step_cos + east * step_sin, east = turned;
    }
    for (Index beam = 0; found > budget && beam < budget; beam++)
        memmove(out + 2 * beam, out + 2 * ((2 * beam + 1) * found / (2 * budget)), 2 * sizeof *out);
    return PyLong_FromSsize_t(MIN(found, budget));
}

/* A beam from the laser to its end, on the grid. */
typedef struct { double x, y, dx, dy, length; } Laid;

INLINE Laid lay(const double pose[3], double cos, double sin, const double laser[2],
                const float end[2])
{
    double forward = end[0] - laser[0], left = end[1] - laser[1];
    return (Laid){pose[0] + cos * laser[0] - sin * laser[1],
                  pose[1] + sin * laser[0] + cos * laser[1], cos * forward - sin * left,
                  sin * forward + cos * left, sqrt(forward * forward + left * left)};
}

KERNEL(agreement, 5)
{
    GRID(Grid16, squared);
    REALS(pose, 3);
    IN(float, ends, ANY, 2);
    REALS(laser, 2);
    REALS(tolerance, 3);
    Index count = ends_shape[0], hits = 0, crossing = 0;
    REQUIRE(count > 0, "there are no beams");
    double near = tolerance[0], margin = tolerance[1], growth = tolerance[2];
    double east = cos(pose[2]), north = sin(pose[2]);
    for (Index beam = 0; beam < count; beam++) {
        Laid ray = lay(pose, east, north, laser, ends + 2 * beam);
        if (look_up(squared, ray.x + ray.dx, ray.y + ray.dy) <= near * near)
            hits++;
        else
            crossing +=
                crosses(squared, ray.x, ray.y, ray.dx, ray.dy, ray.length * (1 - growth) - margin);
    }
    return Py_BuildValue("dd", (double)hits / count, (double)crossing / count);
}

KERNEL(drop_obstacles, 6)
{
    GRID(Grid16, squared);
    REALS(pose, 3);
    IN(float, ends, ANY, 2);
    REALS(laser, 2);
    REALS(gate, 3);
    OUT(float, out, ANY, 2);
    REQUIRE(out_shape[0] >= ends_shape[0], "`out` is shorter than `ends`");
    double east = cos(pose[2]), north = sin(pose[2]);
    Index count = 0;
    for (Index beam = 0; beam < ends_shape[0]; beam++) {
        Laid ray = lay(pose, east, north, laser, ends + 2 * beam);
        double clearance = gate[1] + gate[2] * ray.length;
        if (ray.length >= gate[0] ||
            look_up(squared, ray.x + ray.dx, ray.y + ray.dy) <= clearance * clearance ||
            crosses(squared, ray.x, ray.y, ray.dx, ray.dy, ray.length))
            memmove(out + 2 * count++, ends + 2 * beam, 2 * sizeof *out);
    }
    return PyLong_FromSsize_t(count);
}
