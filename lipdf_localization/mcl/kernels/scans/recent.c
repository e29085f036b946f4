/* Laser odometry: match points with the recent past, and add them to it. */
#include "binding.h"

#include "align.h"

typedef struct { float x, y, nx, ny, birth; } Spot;

/* The grid, the guess with its position wrapped, the odometer, and the rest of `Guess`. */
typedef struct { Spot *grid; const Point *points; Frame guess; float travel, ahead[3], crowd; } Recent;

INLINE Frame wrapped_frame(const double pose[3])
{
    return frame_at(pose[0] - RECENT_PERIOD * rint(pose[0] / RECENT_PERIOD),
                    pose[1] - RECENT_PERIOD * rint(pose[1] / RECENT_PERIOD), pose[2]);
}

INLINE float shortest(float difference)
{
    return difference - (float)RECENT_PERIOD * rintf(difference * (float)(1 / RECENT_PERIOD));
}

INLINE Spot *spot_at(Spot *grid, int32_t column, int32_t row)
{
    return grid + (row & (RECENT_SIDE - 1)) * RECENT_SIDE + (column & (RECENT_SIDE - 1));
}

INLINE Spot laid(Point point, Frame frame)
{
    float c = frame.cos, s = frame.sin;
    return (Spot){(float)frame.x + c * point.x - s * point.y, (float)frame.y + s * point.x + c * point.y,
                  c * point.nx - s * point.ny, s * point.nx + c * point.ny, 0};
}

/* Return the cell's point, with its position relative to `here`, and its age for its birth. */
INLINE Spot partner_of(Spot *grid, Spot here, float travel)
{
    Spot old = *spot_at(grid, floored(here.x / RECENT_CELL), floored(here.y / RECENT_CELL));
    return (Spot){shortest(old.x - here.x), shortest(old.y - here.y), old.nx, old.ny,
                  travel - old.birth};
}

INLINE bool is_live(Spot old)
{
    float reach = (RECENT_REACH + 2) * RECENT_CELL;
    return old.birth < (float)RECENT_TRAVEL && old.x * old.x + old.y * old.y < reach * reach;
}

VECTORIZED static void pair_with_recent(void *context, const double step[3], Pairs pairs)
{
    Recent recent = *(Recent *)context;
    Frame now = compose(recent.guess, step);
    float c = recent.guess.cos, s = recent.guess.sin;
    for (Index i = 0; i < pairs.count; i++) {
        Spot here = laid(recent.points[i], now), old = partner_of(recent.grid, here, recent.travel);
        float facing = here.nx * old.nx + here.ny * old.ny;
        float east = here.x - (float)recent.guess.x + old.x;
        float north = here.y - (float)recent.guess.y + old.y;
        bool live = is_live(old), lined = facing > (float)PARALLEL;
        float per_length = 1 / sqrtf(old.x * old.x + old.y * old.y + 1e-12f);
        float nx = lined ? old.nx : old.x * per_length, ny = lined ? old.ny : old.y * per_length;
        pairs.nx[i] = live ? c * nx + s * ny : 0, pairs.ny[i] = live ? c * ny - s * nx : 0;
        pairs.offset[i] = live ? nx * east + ny * north : 1;
        pairs.tilt[i] = 1 - facing * facing;
        float ahead = pairs.nx[i] * recent.ahead[0] + pairs.ny[i] * recent.ahead[1];
        bool unproven = fabsf(ahead) > (float)AHEAD && old.birth > (float)STANDING &&
                        old.birth < recent.ahead[2];
        float say = say_of(recent.points[i]);
        pairs.weight[i] = live && lined && !unproven ? 1 - recent.crowd * (1 - say * say * say) : 0;
    }
}

KERNEL(match_recent, 7)
{
    IN(float, grid, RECENT_SIDE, RECENT_SIDE, 5);
    OUT(float, rows, ANY, POINT_SIZE);
    REALS(guess, 3);
    REALS(variances, 2);
    REAL(travel);
    REALS(ahead, 3);
    REAL(crowd);
    RESULT(double, loose, 3, 3);
    Point *points = (Point *)rows;
    Index count = rows_shape[0];
    double matched = 0, all = TINY, steady = TINY, facing = TINY;
    SCRATCH(float, scratch, PAIR_FLOATS * count);
    Pairs pairs = pairs_of(points, count, scratch);
    Recent recent = {(Spot *)grid, points, wrapped_frame(guess), travel,
                     {ahead[0], ahead[1], ahead[2]}, crowd};
    Matrix prior = {{{1 / variances[0], 0, 0}, {0, 1 / variances[0], 0}, {0, 0, 1 / variances[1]}}};
    Alignment found;
    UNLOCKED(50 * count, found = align(pairs, pair_with_recent, &recent, prior, FINE_SCALE));
    for (Index i = 0; i < count; i++) {
        bool near = fabsf(pairs.residual[i]) < (float)ALIGNED;
        float say = say_of(points[i]);
        all += say, matched += say * near, points[i].still = near && pairs.weight[i] > 0;
        say *= fabs(points[i].nx * ahead[0] + points[i].ny * ahead[1]) > AHEAD;
        facing += say, steady += say * points[i].still;
    }
    Matrix total = found.information;
    for (int i = 0; i < 3; i++)
        total.at[i][i] += prior.at[i][i];
    Matrix left = sandwich(inverse(total), prior);
    memcpy(loose, &left, sizeof left);
    return Py_BuildValue("(ddd)ddO", found.step[0], found.step[1], found.step[2],
                         matched / all, steady / facing, loose_array);
}

VECTORIZED static void count_near(Spot *grid, const Point *points, Index count, Frame frame,
                                  float travel, float *out)
{
    float total = 0;
    for (Index i = 0; i < count; i++) {
        Spot here = laid(points[i], frame), old = partner_of(grid, here, travel);
        float off = (old.x * old.x + old.y * old.y) * (float)(1 / (4 * COARSE_SCALE * COARSE_SCALE));
        total += is_live(old) && off < 1 ? 1 - off : 0;
    }
    *out = total;
}

KERNEL(score_starts, 4)
{
    IN(float, grid, RECENT_SIDE, RECENT_SIDE, 5);
    IN(float, points, ANY, POINT_SIZE);
    IN(double, starts, ANY, 3);
    REAL(travel);
    RESULT(float, out, starts_shape[0]);
    for (Index k = 0; k < starts_shape[0]; k++)
        count_near((Spot *)grid, (const Point *)points, points_shape[0],
                   wrapped_frame(starts + 3 * k), travel, out + k);
    return Py_BuildValue("O", out_array);
}

/* Give a point to the cells around it that hold none as near, as fresh and facing its way. */
INLINE void splat(Spot *grid, Spot spot, float travel)
{
    int32_t column = floored(spot.x / RECENT_CELL), row = floored(spot.y / RECENT_CELL);
    for (int32_t v = row - RECENT_REACH; v <= row + RECENT_REACH; v++)
        for (int32_t u = column - RECENT_REACH; u <= column + RECENT_REACH; u++) {
            Spot *old = spot_at(grid, u, v);
            float x = (u + 0.5f) * (float)RECENT_CELL, y = (v + 0.5f) * (float)RECENT_CELL;
            float east = shortest(old->x - x), north = shortest(old->y - y);
            float distance = (spot.x - x) * (spot.x - x) + (spot.y - y) * (spot.y - y);
            if (!(travel - old->birth < (float)(RECENT_TRAVEL / 2)) ||
                distance < east * east + north * north)
                *old = spot;
        }
}

VECTORIZED static void remember(Spot *grid, const Point *points, Index count, Frame frame,
                                float travel, Spot *fresh)
{
    Index found = 0;
    for (Index i = 0; i < count; i++) {
        Spot here = laid(points[i], frame), old = partner_of(grid, here, travel);
        here.birth = travel - points[i].still * clamp(old.birth, LONG_PROOF);
        fresh[found] = here;
        found += !(old.birth < (float)(RECENT_TRAVEL / 2) &&
                   old.x * old.x + old.y * old.y < (float)(ALIGNED * ALIGNED));
    }
    for (Index i = 0; i < found; i++)
        splat(grid, fresh[i], travel);
}

KERNEL(add_recent, 4)
{
    OUT(float, grid, RECENT_SIDE, RECENT_SIDE, 5);
    IN(float, points, ANY, POINT_SIZE);
    REALS(pose, 3);
    REAL(travel);
    Index count = points_shape[0];
    SCRATCH(Spot, fresh, count);
    UNLOCKED(50 * count, remember((Spot *)grid, (const Point *)points, count, wrapped_frame(pose),
                                  travel, fresh));
    Py_RETURN_NONE;
}
