/* Lay recent scans together. */
#include "binding.h"

#include "shapes.h"

/* A row of the outline: a `Point` in the path's frame, whose phase is the travel at its sighting. */
typedef struct { double x, y, nx, ny, from_x, from_y, travel, still; } Kept;

INLINE bool claim(uint8_t *taken, double x, double y)
{
    int32_t column = floored(x / OUTLINE_CELL) & (OUTLINE_SIDE - 1);
    int32_t at = (floored(y / OUTLINE_CELL) & (OUTLINE_SIDE - 1)) * OUTLINE_SIDE + column;
    bool is_free = !(taken[at >> 3] >> (at & 7) & 1);
    taken[at >> 3] |= 1 << (at & 7);
    return is_free;
}

KERNEL(extend_outline, 6)
{
    IN(double, old_rows, ANY, POINT_SIZE);
    IN(float, rows, ANY, POINT_SIZE);
    REALS(pose, 3);
    REAL(travel);
    REAL(oldest);
    OUT(double, out_rows, ANY, POINT_SIZE);
    const Kept *old = (const Kept *)old_rows;
    Kept *out = (Kept *)out_rows;
    Index count = 0, room = out_rows_shape[0];
    uint8_t taken[OUTLINE_SIDE * OUTLINE_SIDE / 8] = {0};
    double c = cos(pose[2]), s = sin(pose[2]);
    for (Index i = 0; i < rows_shape[0] && count < room; i++) {
        Point p = ((const Point *)rows)[i];
        out[count] = (Kept){pose[0] + c * p.x - s * p.y, pose[1] + s * p.x + c * p.y,
                            c * p.nx - s * p.ny, s * p.nx + c * p.ny,
                            pose[0] + c * p.from_x - s * p.from_y,
                            pose[1] + s * p.from_x + c * p.from_y, travel, p.still};
        count += claim(taken, out[count].x, out[count].y);
    }
    for (Index i = 0; i < old_rows_shape[0] && count < room && old[i].travel >= oldest; i++)
        if (old[i].still && claim(taken, old[i].x, old[i].y))
            out[count++] = old[i];
    return PyLong_FromSsize_t(count);
}

KERNEL(view_outline, 4)
{
    IN(double, rows, ANY, POINT_SIZE);
    REALS(pose, 3);
    REAL(oldest);
    OUT(float, out, ANY, POINT_SIZE);
    const Kept *kept = (const Kept *)rows;
    Index total = 0;
    while (total < rows_shape[0] && kept[total].travel >= oldest)
        total++;
    Index count = MIN(total, out_shape[0]);
    double c = cos(pose[2]), s = sin(pose[2]);
    for (Index i = 0; i < count; i++) {
        Kept p = kept[count == total ? i : (2 * i + 1) * total / (2 * count)];
        double x = p.x - pose[0], y = p.y - pose[1], u = p.from_x - pose[0], v = p.from_y - pose[1];
        ((Point *)out)[i] = (Point){c * x + s * y, c * y - s * x, c * p.nx + s * p.ny,
                                    c * p.ny - s * p.nx, c * u + s * v, c * v - s * u, 0, p.still};
    }
    return PyLong_FromSsize_t(count);
}
