/* Compare points with the map from given poses, which are in the grid's frame and in metres. */
#include "binding.h"

#include "rays.h"
#include "shapes.h"

/* The distances to walls, the map's own cells, the border between the two, and cells per metre. */
typedef struct { Grid16 squared; Grid8 cells; double border, scale; } Known;

#define TAKE_KNOWN(name)                                     \
    GRID(Grid16, squared);                                   \
    GRID(Grid8, cells);                                      \
    REALS(layout, 2);                                        \
    Known name = {squared, cells, layout[0], layout[1]}

/* A point on the grid, in cells, with the squared distance within which it is on a wall. */
typedef struct { double x, y, nx, ny, from_x, from_y, near; } Placed;

/* Return a frame that also turns metres into cells. */
INLINE Frame in_cells(Known map, const double pose[3])
{
    return (Frame){pose[0] * map.scale, pose[1] * map.scale, pose[2], cos(pose[2]) * map.scale,
                   sin(pose[2]) * map.scale};
}

INLINE Placed place(Known map, Frame frame, Point p)
{
    double c = frame.cos, s = frame.sin;
    double near = (ON_WALL + ON_WALL_GROWTH * sqrtf(p.x * p.x + p.y * p.y)) * map.scale;
    near = MAX(clamp_double(near, WIDEST_ON_WALL), CELL_DIAGONAL);
    return (Placed){frame.x + c * p.x - s * p.y, frame.y + s * p.x + c * p.y,
                    c * p.nx - s * p.ny, s * p.nx + c * p.ny,
                    frame.x + c * p.from_x - s * p.from_y, frame.y + s * p.from_x + c * p.from_y,
                    near * near};
}

INLINE bool is_unknown(Known map, Placed p)
{
    double x = p.x - map.border, y = p.y - map.border;
    if (!(x >= 0 && x < map.cells.columns && y >= 0 && y < map.cells.rows))
        return true;
    uint8_t value = map.cells.cells[(Index)y * map.cells.columns + (Index)x];
    return value != 0 && value != 100;
}

/* The ray is aimed a little before the surface, so that grazing its own wall does not count. */
INLINE bool is_hidden(Known map, Placed p)
{
    double before = MAX(BEFORE_END, 3 / map.scale);
    double dx = p.x + before / 2 * p.nx - p.from_x, dy = p.y + before / 2 * p.ny - p.from_y;
    return crosses(map.squared, p.from_x, p.from_y, dx, dy,
                   sqrt(dx * dx + dy * dy) - before * map.scale);
}

KERNEL(choose_ends, 8)
{
    TAKE_KNOWN(map);
    IN(float, rows, ANY, POINT_SIZE);
    REALS(pose, 3);
    REAL(slack);
    INTEGER(budget);
    OUT(float, out, rows_shape[0], 2);
    REQUIRE(budget >= 0, "`budget` is negative");
    Frame frame = in_cells(map, pose);
    Index count = 0, hits = 0;
    slack *= map.scale;
    for (Index i = 0; i < rows_shape[0]; i++) {
        Point point = ((const Point *)rows)[i];
        Placed p = place(map, frame, point);
        double clearance = look_up(squared, p.x, p.y);
        hits += clearance <= p.near;
        out[2 * count] = point.x * map.scale, out[2 * count + 1] = point.y * map.scale;
        count += clearance <= p.near + slack * slack || !is_unknown(map, p);
    }
    for (Index beam = 0; count > budget && beam < budget; beam++)
        memmove(out + 2 * beam, out + 2 * ((2 * beam + 1) * count / (2 * budget)), 2 * sizeof *out);
    return Py_BuildValue("nnn", MIN(count, budget), count, hits);
}

KERNEL(agreement, 5)
{
    TAKE_KNOWN(map);
    IN(float, rows, ANY, POINT_SIZE);
    REALS(pose, 3);
    Frame frame = in_cells(map, pose);
    double hits = 0, through = 0, unknown = 0, total = TINY;
    for (Index i = 0; i < rows_shape[0]; i++) {
        Point point = ((const Point *)rows)[i];
        Placed p = place(map, frame, point);
        float say = say_of(point);
        total += say;
        if (look_up(squared, p.x, p.y) <= p.near)
            hits += say;
        else if (is_hidden(map, p))
            through += say;
        else
            unknown += say * is_unknown(map, p);
    }
    return Py_BuildValue("ddd", hits / total, through / total, unknown / total);
}

VECTORIZED static void score(Known map, const Point *points, Index count, const double pose[3],
                             double *total, double *hits)
{
    Frame frame = in_cells(map, pose);
    double probe = MAX(CHANCE_PROBE, 3 / map.scale);
    *total = *hits = 0;
    for (Index i = 0; i < count; i++) {
        Placed p = place(map, frame, points[i]);
        if (look_up(map.squared, p.x, p.y) > p.near)
            continue;
        int cluttered = 0;
        for (int k = 1; k <= 2; k++)
            cluttered += look_up(map.squared, p.x + k * probe * p.nx, p.y + k * probe * p.ny) <= p.near;
        *total += is_hidden(map, p) ? 0.5 : 1 - cluttered / 4.0;
        ++*hits;
    }
}

KERNEL(score_places, 5)
{
    TAKE_KNOWN(map);
    IN(float, rows, ANY, POINT_SIZE);
    IN(double, poses, ANY, 3);
    Index count = poses_shape[0];
    RESULT(double, scores, count);
    RESULT(double, hits, count);
    const Point *points = (const Point *)rows;
    UNLOCKED(50 * count * rows_shape[0],
             for (Index k = 0; k < count; k++)
                 score(map, points, rows_shape[0], poses + 3 * k, scores + k, hits + k));
    return Py_BuildValue("OO", scores_array, hits_array);
}
