/* Points with normals, as constants.py lays them out, and the lines that are fitted to them. */
#pragma once

#include "loop.h"

typedef struct { float x, y, nx, ny, from_x, from_y, phase, still; } Point;
_Static_assert(sizeof(Point) == POINT_SIZE * sizeof(float), "see POINT_SIZE");

/* Return how much a point counts in a share. */
INLINE float say_of(Point point)
{
    float x = point.x - point.from_x, y = point.y - point.from_y;
    return clamp(sqrtf(x * x + y * y) * (float)(1 / CROWD_REACH), 1);
}

/* A pose, with the cosine and sine of its heading. */
typedef struct { double x, y, yaw, cos, sin; } Frame;

INLINE Frame frame_at(double x, double y, double yaw)
{
    return (Frame){x, y, yaw, cos(yaw), sin(yaw)};
}

INLINE Frame compose(Frame frame, const double step[3])
{
    return frame_at(frame.x + frame.cos * step[0] - frame.sin * step[1],
                    frame.y + frame.sin * step[0] + frame.cos * step[1], frame.yaw + step[2]);
}

/* Return a whole number near a value, which may be NaN or huge. */
INLINE int32_t floored(double value)
{
    return (int32_t)clamp_double(value + 1e9, 2e9) - 1000000000;
}

typedef struct { float count, x, y, xx, xy, yy; } Scatter;

INLINE void add_point(Scatter *sums, float x, float y, float weight)
{
    sums->count += weight, sums->x += weight * x, sums->y += weight * y;
    sums->xx += weight * x * x, sums->xy += weight * x * y, sums->yy += weight * y * y;
}

/* A centre, a unit normal, and the variances along and across. */
typedef struct { float x, y, nx, ny, along, across; } Line;

INLINE Line fit_line(Scatter sums)
{
    float each = 1 / sums.count, x = sums.x * each, y = sums.y * each;
    float xx = sums.xx * each - x * x, xy = sums.xy * each - x * y, yy = sums.yy * each - y * y;
    float half = 0.5f * (xx - yy), root = sqrtf(half * half + xy * xy);
    float nx = half > 0 ? -xy : half - root, ny = half > 0 ? half + root : xy;
    float per_length = 1 / sqrtf(nx * nx + ny * ny + 1e-30f), middle = 0.5f * (xx + yy);
    return (Line){x, y, nx * per_length, ny * per_length, middle + root, middle - root};
}
