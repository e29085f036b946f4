/* Reduce a point cloud, in its message's own bytes, to the nearest surface on each bearing. */
#include "binding.h"

enum { NO_FIELD = 0, UINT32 = 6, FLOAT32 = 7, FLOAT64 = 8 }; /* As in sensor_msgs/PointField. */
enum { LEAST, COUNT, SUM_X, SUM_Y, SUM_TIME, COLUMNS };

typedef struct {
    const uint8_t *data;
    Index rows, columns, row_step, point_step, x, y, z, time, time_type;
    double transform[3][4], low, high, nearest, farthest, depth, growth;
} Cloud;

/* Fields may lie at any address. */
INLINE double load(const uint8_t *field, Index type)
{
    union { uint32_t whole; float single; double wide; } value;
    if (type == FLOAT64)
        return memcpy(&value, field, 8), value.wide;
    memcpy(&value, field, 4);
    return type == FLOAT32 ? (double)value.single : (double)value.whole;
}

INLINE double along(const double row[4], double a, double b, double c)
{
    return row[0] * a + row[1] * b + row[2] * c + row[3];
}

/* The first pass finds each sector's least distance, and the second sums what lies near it. */
INLINE void pass(Cloud cloud, Index type, bool second, double *out, Index sectors)
{
    for (Index row = 0; row < cloud.rows; row++)
        for (Index column = 0; column < cloud.columns; column++) {
            const uint8_t *point = cloud.data + row * cloud.row_step + column * cloud.point_step;
            double a = load(point + cloud.x, type), b = load(point + cloud.y, type);
            double c = load(point + cloud.z, type), height = along(cloud.transform[2], a, b, c);
            if (!((height >= cloud.low) & (height <= cloud.high)) || (a == 0 && b == 0 && c == 0))
                continue;
            double x = along(cloud.transform[0], a, b, c), y = along(cloud.transform[1], a, b, c);
            double distance = sqrt(x * x + y * y);
            if (!(distance > cloud.nearest && distance < cloud.farthest))
                continue;
            double turn = copysign(1 - x / (fabs(x) + fabs(y)), y) + 2;
            double *sums = out + COLUMNS * (Index)clamp_double(turn * (sectors / 4.0), sectors - 1);
            if (!second)
                sums[LEAST] = MIN(sums[LEAST], distance);
            else if (distance <= sums[LEAST] * (1 + cloud.growth) + cloud.depth) {
                sums[COUNT] += 1, sums[SUM_X] += x, sums[SUM_Y] += y;
                if (cloud.time_type != NO_FIELD)
                    sums[SUM_TIME] += load(point + cloud.time, cloud.time_type);
            }
        }
}

VECTORIZED static void sum_surfaces(Cloud cloud, Index type, double *out, Index sectors)
{
    for (Index index = 0; index < COLUMNS * sectors; index++)
        out[index] = index % COLUMNS == LEAST ? INFINITY : 0;
    if (type == FLOAT32)
        pass(cloud, FLOAT32, false, out, sectors), pass(cloud, FLOAT32, true, out, sectors);
    else
        pass(cloud, FLOAT64, false, out, sectors), pass(cloud, FLOAT64, true, out, sectors);
}

/* Tell whether a field of the last point, and so of every point, lies within `size` bytes. */
static bool fits(double last_point, double offset, double type, Index size)
{
    return offset >= 0 && last_point + offset + (type == FLOAT64 ? 8 : 4) <= size;
}

KERNEL(nearest_surfaces, 10)
{
    IN(uint8_t, data, ANY);
    FIELDS(shape, 2);
    INTEGER(rows);
    INTEGER(columns);
    FIELDS(steps, 2);
    INTEGER(row_step);
    INTEGER(point_step);
    FIELDS(offsets, 4);
    INTEGER(x);
    INTEGER(y);
    INTEGER(z);
    INTEGER(time);
    FIELDS(types, 2);
    INTEGER(type);
    INTEGER(time_type);
    IN(double, transform, 3, 4);
    REALS(band, 2);
    REALS(reach, 2);
    REALS(depth, 2);
    OUT(double, out, ANY, COLUMNS);
    REQUIRE(out_shape[0] > 0, "there are no sectors");
    REQUIRE(rows > 0 && columns > 0 && row_step > 0 && point_step > 0, "there are no points");
    REQUIRE(type == FLOAT32 || type == FLOAT64, "the coordinates are not floats");
    REQUIRE(time_type == NO_FIELD || (time_type >= UINT32 && time_type <= FLOAT64),
            "the time's type is unknown");
    double last = (double)(rows - 1) * row_step + (double)(columns - 1) * point_step;
    Index size = data_shape[0];
    REQUIRE(fits(last, x, type, size) && fits(last, y, type, size) && fits(last, z, type, size) &&
                (time_type == NO_FIELD || fits(last, time, time_type, size)),
            "a field lies outside `data`");
    Cloud cloud = {data, rows, columns, row_step, point_step, x, y, z, time, time_type, {{0}},
                   band[0], band[1], reach[0], reach[1], depth[0], depth[1]};
    memcpy(cloud.transform, transform, sizeof cloud.transform);
    UNLOCKED(5.0 * rows * columns, sum_surfaces(cloud, type, out, out_shape[0]));
    Py_RETURN_NONE;
}
