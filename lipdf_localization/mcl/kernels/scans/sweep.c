/* Turn a scan's ranges into evenly spaced points with normals. */
#include "binding.h"

#include "maths.h"
#include "shapes.h"

typedef struct { float x, y, east, north, range, phase; } Return;

INLINE float apart(Return a, Return b)
{
    return (a.x - b.x) * (a.x - b.x) + (a.y - b.y) * (a.y - b.y);
}

/* Return the squared angle between two rays. */
INLINE float spread(Return a, Return b)
{
    return (a.east - b.east) * (a.east - b.east) + (a.north - b.north) * (a.north - b.north);
}

/* Add the returns on one side of the i-th that are of its surface; say if it hides the next. */
INLINE bool gather(const Return *returns, Index count, Index i, int side, Scatter *sums)
{
    Return here = returns[i];
    Index j = i + side;
    for (; j >= 0 && j < count; j += side) {
        float reach = LINE_REACH * LINE_REACH;
        if (j == i + side) {
            float angle = spread(here, returns[j]);
            float grazing = angle * here.range * here.range * (float)(1 / (STEEPEST * STEEPEST));
            reach = angle < (float)(WIDEST_GAP * WIDEST_GAP) ? MAX(reach, grazing) : reach;
        }
        if (!(apart(here, returns[j]) <= reach))
            return returns[j].range > here.range;
        add_point(sums, returns[j].x - here.x, returns[j].y - here.y, 1);
    }
    return true;
}

INLINE Point shape(const Return *returns, Index count, Index i)
{
    Return here = returns[i];
    Scatter sums = {.count = 1};
    bool in_front = gather(returns, count, i, -1, &sums) & gather(returns, count, i, 1, &sums);
    Line line = fit_line(sums);
    Point point = {.x = here.x, .y = here.y, .phase = here.phase};
    bool is_long = line.along > (float)(SHORTEST_LINE * SHORTEST_LINE);
    if (is_long && line.across < (float)ROUNDEST * line.along) {
        float off = line.nx * line.x + line.ny * line.y;
        float facing = line.nx * here.east + line.ny * here.north > 0 ? -1 : 1;
        point.x += off * line.nx, point.y += off * line.ny;
        point.nx = facing * line.nx, point.ny = facing * line.ny;
    } else if (is_long || in_front)
        point.nx = -here.east, point.ny = -here.north;
    return point;
}

VECTORIZED static Index trace(const float *ranges, const float *rays, Index count,
                              const double limits[2], const double laser[2], const double skew[6],
                              Return *returns, Point *out)
{
    Index found = 0, kept = 0;
    float nearest = limits[0], farthest = limits[1], bend[6];
    bool skewed = false;
    for (int k = 0; k < 6; k++)
        bend[k] = skew[k], skewed |= skew[k] != 0;
    for (Index i = 0; i < count; i++) {
        const float *ray = rays + 4 * i;
        float range = ranges[i] * ray[2];
        returns[found] = (Return){(float)laser[0] + range * ray[0], (float)laser[1] + range * ray[1],
                                  ray[0], ray[1], range, ray[3]};
        found += ranges[i] > nearest && ranges[i] < farthest;
    }
    for (Index i = 0; skewed && i < found; i++) {
        Return *each = returns + i;
        float phase = each->phase, x = each->x, y = each->y;
        Turn turn = cos_sin(phase * (bend[2] + phase * bend[5]));
        each->x = turn.cos * x - turn.sin * y + phase * (bend[0] + phase * bend[3]);
        each->y = turn.sin * x + turn.cos * y + phase * (bend[1] + phase * bend[4]);
    }
    for (Index i = 0, last = -1; i < found; i++) {
        Return here = returns[i];
        float least = POINT_SPACING * POINT_SPACING;
        if (last >= 0 &&
            (apart(here, returns[last]) < least ||
             spread(here, returns[last]) * here.range * here.range < (float)(ACROSS * ACROSS) * least))
            continue;
        out[kept] = shape(returns, found, last = i);
        out[kept].from_x = laser[0], out[kept++].from_y = laser[1];
    }
    return kept;
}

KERNEL(trace_points, 6)
{
    IN(float, ranges, ANY);
    Index count = ranges_shape[0];
    IN(float, rays, count, 4);
    REALS(limits, 2);
    REALS(laser, 2);
    REALS(skew, 6);
    OUT(float, out, ANY, POINT_SIZE);
    REQUIRE(out_shape[0] >= count, "`out` is shorter than `ranges`");
    SCRATCH(Return, returns, count);
    UNLOCKED(20 * count, count = trace(ranges, rays, count, limits, laser, skew, returns, (Point *)out));
    return PyLong_FromSsize_t(count);
}
