/* Refine a pose against the map's surfaces, which are fitted when they are first needed. */
#include "binding.h"

#include "align.h"

/* The line nearest to a cell, relative to the cell's corner; a blob has a zero normal. */
typedef struct { int32_t cell; float x, y, nx, ny; } Surface;

typedef struct {
    Grid16 squared;
    Surface *cache;
    const Point *points;
    Frame guess; /* In metres. */
    float scale, depth;
    int reach;
} Map;

static Surface fit_surface(Grid16 squared, int32_t cell, int reach)
{
    const uint16_t *here = squared.cells + cell;
    int u0 = 0, v0 = 0, nearest = INT32_MAX, span = (int)sqrtf(*here);
    for (int v = -span; v <= span; v++)
        for (int u = -span; u <= span; u++)
            if (!here[v * squared.columns + u] && u * u + v * v < nearest)
                nearest = u * u + v * v, u0 = u, v0 = v;
    here += v0 * squared.columns + u0;
    Scatter sums = {.count = 1e-6f};
    float per_edge = 1.f / ((reach + 1) * (reach + 1));
    for (int v = -reach; v <= reach; v++)
        for (int u = -reach; u <= reach; u++) {
            float weight = 1 - (u * u + v * v) * per_edge;
            if (!here[v * squared.columns + u] && weight > 0)
                add_point(&sums, u, v, weight);
        }
    Line line = fit_line(sums);
    bool straight = line.along > (float)(SHORTEST_WALL * SHORTEST_WALL) && line.across < (float)ROUNDEST_WALL * line.along;
    if (!straight)
        return (Surface){cell + 1, u0 + 0.5f, v0 + 0.5f, 0, 0};
    return (Surface){cell + 1, u0 + 0.5f + line.x, v0 + 0.5f + line.y, line.nx, line.ny};
}

VECTORIZED static void pair_with_map(void *context, const double step[3], Pairs pairs)
{
    Map map = *(Map *)context;
    Frame now = compose(map.guess, step);
    float c = map.guess.cos, s = map.guess.sin, size = 1 / map.scale;
    int32_t columns = map.squared.columns, margin = 2 * map.reach;
    for (Index i = 0; i < pairs.count; i++) {
        Point point = map.points[i];
        pairs.nx[i] = pairs.ny[i] = pairs.weight[i] = pairs.tilt[i] = 0, pairs.offset[i] = 1;
        int32_t column = floored((now.x + now.cos * point.x - now.sin * point.y) * map.scale);
        int32_t row = floored((now.y + now.sin * point.x + now.cos * point.y) * map.scale);
        if (column < margin || column >= columns - margin || row < margin ||
            row >= map.squared.rows - margin)
            continue;
        int32_t cell = row * columns + column;
        if (map.squared.cells[cell] > map.reach * map.reach)
            continue;
        Surface *wall = map.cache + (row & (SURFACE_SIDE - 1)) * SURFACE_SIDE + (column & (SURFACE_SIDE - 1));
        if (wall->cell != cell + 1)
            *wall = fit_surface(map.squared, cell, map.reach);
        float east = (column + (double)wall->x) * size - map.guess.x;
        float north = (row + (double)wall->y) * size - map.guess.y;
        float nx = c * wall->nx + s * wall->ny, ny = c * wall->ny - s * wall->nx;
        float facing = nx * point.nx + ny * point.ny;
        if (point.nx == 0 && point.ny == 0)
            facing = nx * (point.from_x - point.x) + ny * (point.from_y - point.y) > 0 ? 1 : -1;
        if (fabsf(facing) < (float)PARALLEL || (nx == 0 && ny == 0))
            nx = point.nx, ny = point.ny, facing = PARALLEL;
        else if (facing < 0)
            nx = -nx, ny = -ny;
        pairs.nx[i] = nx, pairs.ny[i] = ny, pairs.weight[i] = nx != 0 || ny != 0;
        pairs.offset[i] = nx * (c * east + s * north) + ny * (c * north - s * east) + map.depth;
        pairs.tilt[i] = (1 - facing * facing) / 2;
    }
}

/* What the residuals say beyond the pose. */
typedef struct { double weight, mean, squares, echo, sweep_slope, sweep_weight; } Rest;

VECTORIZED static Rest study(Pairs pairs, const Point *points, Matrix covariance,
                             const double velocity[3], float fine)
{
    float total = 0, mean = 0, squares = 0, slope = 0, weight = 0, cx = 0, cy = 0, ca = 0, echo = 0;
    float forward = velocity[0], left = velocity[1], turn = velocity[2], before = 0;
    for (Index i = 0; i < pairs.count; i++) {
        float r = pairs.residual[i], soft = 1 + r * r / (fine * fine), nx = pairs.nx[i], ny = pairs.ny[i];
        float w = pairs.weight[i] / (soft * soft), arm = ny * pairs.x[i] - nx * pairs.y[i];
        float lag = points[i].phase * (nx * forward + ny * left + arm * turn);
        total += w, mean += w * r, slope += w * lag * r, weight += w * lag * lag;
        cx += w * lag * nx, cy += w * lag * ny, ca += w * lag * arm;
        float pull = pairs.weight[i] * r / soft;
        squares += pull * pull, echo += pull * before, before = pull;
    }
    double cross[] = {cx, cy, ca}, shared = 0;
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            shared += cross[i] * covariance.at[i][j] * cross[j] / (POINT_SIGMA * POINT_SIGMA);
    return (Rest){total, mean, squares, echo, slope, weight - shared};
}

KERNEL(refine, 11)
{
    GRID(Grid16, squared);
    OUT(int32_t, cache, SURFACE_SIDE, SURFACE_SIDE, 5);
    REAL(scale);
    IN(float, rows, ANY, POINT_SIZE);
    REALS(guess, 3);
    IN(double, spread, 3, 3);
    IN(double, noise, 3, 3);
    REAL(depth);
    REALS(velocity, 3);
    REAL(origin_yaw);
    OUT(double, out, 3, 3);
    Index count = rows_shape[0];
    const Point *points = (const Point *)rows;
    SCRATCH(float, scratch, PAIR_FLOATS * count);
    Pairs pairs = pairs_of(points, count, scratch);
    int reach = (int)MAX(clamp_double(WALL_REACH * scale, WIDEST_LINE), 2);
    Map map = {squared, (Surface *)cache, points, frame_at(guess[0], guess[1], guess[2]), scale, depth, reach};
    Matrix prior;
    for (int i = 0; i < 9; i++)
        prior.at[i / 3][i % 3] = spread[i] + noise[i] + (i % 4 == 0) * TINY;
    double fine = fmax(MAP_SCALE, 1 / scale);
    Alignment found;
    UNLOCKED(100 * count, found = align(pairs, pair_with_map, &map, inverse(prior), fine));
    Rest rest = study(pairs, points, found.covariance, velocity, fine);
    double echo = clamp_double(rest.echo / (rest.squares + TINY), MOST_ECHO);
    double variance = (rest.squares + POINT_SIGMA * POINT_SIGMA) / (rest.weight + 1);
    double worth = POINT_SIGMA * POINT_SIGMA / (MAP_DOUBT * variance) * (1 - echo) * (1 - echo);
    Matrix total = inverse(prior);
    for (int i = 0; i < 9; i++)
        total.at[i / 3][i % 3] += worth * found.information.at[i / 3][i % 3];
    double c = cos(origin_yaw + guess[2]), s = sin(origin_yaw + guess[2]);
    Matrix turned = sandwich((Matrix){{{c, -s, 0}, {s, c, 0}, {0, 0, 1}}}, inverse(total));
    memcpy(out, &turned, sizeof turned);
    return Py_BuildValue("(ddd)dddd", found.step[0], found.step[1], found.step[2], rest.weight,
                         rest.mean, rest.sweep_slope, rest.sweep_weight);
}
