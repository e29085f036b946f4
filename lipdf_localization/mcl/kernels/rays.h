/* Trace rays through `squared`, each cell's squared distance to the nearest wall. */
#pragma once

#include "loop.h"

INLINE bool on_grid(Grid16 squared, double x, double y)
{
    return (x >= 0) & (x < squared.columns) & (y >= 0) & (y < squared.rows);
}

/* Return the cell under a point; one off the grid reads the nearest edge cell. */
INLINE uint16_t look_up(Grid16 squared, double x, double y)
{
    return squared.cells[(Index)clamp_double(y, squared.rows - 1) * squared.columns +
                         (Index)clamp_double(x, squared.columns - 1)];
}

/* Return a part of a ray's direction that can be divided by. */
INLINE double not_zero(double part)
{
    return part != 0 ? part : 1e-12;
}

/* Return how far a ray goes to just past its cell's edge. (dx, dy) leads from its tip to that
 * cell's corner, and `per_x` is its length per column. */
INLINE double to_edge(double dx, double dy, double per_x, double per_y)
{
    double to_column = dx * per_x + MAX(per_x, 0), to_row = dy * per_y + MAX(per_y, 0);
    double edge = MIN(to_column, to_row);
    return MAX(edge, 0) + NUDGE;
}

/* Return how far a ray can safely go from a free cell. */
INLINE double leap(uint16_t clearance, double x, double y, double per_x, double per_y)
{
    double edge = to_edge((Index)x - x, (Index)y - y, per_x, per_y);
    double open = sqrtf(clearance) - CELL_DIAGONAL;
    return MAX(open, edge);
}

/* Go on with a ray that has `travelled` so far; see `cast_ray`. */
INLINE double cast_ray_from(Grid16 squared, double x0, double y0, double cos, double sin,
                            double travelled, double limit)
{
    double per_x = 1 / cos, per_y = 1 / sin;
    while (travelled < limit) {
        double x = x0 + travelled * cos, y = y0 + travelled * sin;
        if (!on_grid(squared, x, y))
            break;
        uint16_t clearance = squared.cells[(Index)y * squared.columns + (Index)x];
        if (clearance == 0)
            return travelled;
        travelled += leap(clearance, x, y, per_x, per_y);
    }
    return limit;
}

/* Return the distance at which a ray enters a wall cell, or else `limit`. */
INLINE double cast_ray(Grid16 squared, double x0, double y0, double cos, double sin, double limit)
{
    return cast_ray_from(squared, x0, y0, cos, sin, 0, limit);
}

/* Say whether a ray along (dx, dy) meets a wall within `length`, going by samples along it.
 * Samples nearer than the nearest wall are skipped. */
INLINE bool crosses(Grid16 squared, double x, double y, double dx, double dy, double length)
{
    double scale = SAMPLE_STEP / fmax(sqrt(dx * dx + dy * dy), NUDGE);
    double steps = clamp_double(length, (double)squared.rows + squared.columns) / SAMPLE_STEP;
    for (Index step = 1; step <= steps;) {
        uint16_t clearance = look_up(squared, x + dx * scale * step, y + dy * scale * step);
        if (clearance == 0)
            return true;
        step += (Index)((sqrtf(clearance) - CELL_DIAGONAL) / SAMPLE_STEP) + 1;
    }
    return false;
}
