/* Reduce a point cloud, in its message's own bytes, to the nearest surface on each bearing. */
#include "binding.h"

enum { NO_FIELD = 0, UINT32 = 6, FLOAT32 = 7, FLOAT64 = 8 }; /* As in sensor_msgs/PointField. */
enum { LEAST, COUNT, SUM_X, SUM_Y, SUM_TIME, COLUMNS };
enum { BLOCK = 64, MOST_SECTORS = 1 << 20 };

typedef struct {
    const uint8_t *data;
    Index rows, columns, row_step, point_step, x, y, z, time, time_type, sectors;
    double transform[3][4], low, high, nearest, farthest, depth, growth;
} Cloud;

/* Fields may lie at any address. */
typedef double __attribute__((aligned(1), may_alias)) LooseDouble;
typedef float __attribute__((aligned(1), may_alias)) LooseFloat;
typedef uint32_t __attribute__((aligned(1), may_alias)) LooseWhole;

INLINE double load(const uint8_t *field, Index type)
{
    if (type == FLOAT64)
        return *(const LooseDouble *)field;
    return type == FLOAT32 ? (double)*(const LooseFloat *)field : *(const LooseWhole *)field;
}

INLINE double along(const double row[4], double a, double b, double c)
{
    return row[0] * a + row[1] * b + row[2] * c + row[3];
}

/* Return a bit for each of `count` points: whether it is a return within the band. */
INLINE uint64_t in_band(const Cloud *cloud, Index type, const uint8_t *block, int count)
{
    uint64_t chosen = 0;
    for (uint64_t bit = 0; bit < (uint64_t)count; bit++) {
        const uint8_t *point = block + bit * cloud->point_step;
        double a = load(point + cloud->x, type), b = load(point + cloud->y, type);
        double c = load(point + cloud->z, type), height = along(cloud->transform[2], a, b, c);
        uint64_t inside = (height >= cloud->low) & (height <= cloud->high);
        chosen |= (inside & ((a != 0) | (b != 0) | (c != 0))) << bit;
    }
    return chosen;
}

/* Some points of a block, side by side so that the arithmetic on them vectorizes. */
typedef struct {
    int count, bit[BLOCK], sector[BLOCK];
    double x[BLOCK], y[BLOCK], distance[BLOCK];
} Laid;

INLINE void lay(const Cloud *cloud, Index type, const uint8_t *block, uint64_t chosen, Laid *laid)
{
    double a[BLOCK], b[BLOCK], c[BLOCK], sectors = cloud->sectors;
    int count = 0;
    for (; chosen; chosen &= chosen - 1, count++) {
        laid->bit[count] = __builtin_ctzll(chosen);
        const uint8_t *point = block + laid->bit[count] * cloud->point_step;
        a[count] = load(point + cloud->x, type), b[count] = load(point + cloud->y, type);
        c[count] = load(point + cloud->z, type);
    }
    for (int i = 0; i < count; i++) {
        double x = laid->x[i] = along(cloud->transform[0], a[i], b[i], c[i]);
        double y = laid->y[i] = along(cloud->transform[1], a[i], b[i], c[i]);
        double turn = copysign(1 - x / (fabs(x) + fabs(y)), y) + 2;
        laid->distance[i] = sqrt(x * x + y * y);
        laid->sector[i] = (int)clamp_double(turn * (sectors / 4), sectors - 1);
    }
    laid->count = count;
}

/* The first pass finds each sector's least distance, and marks the points that may lie near it.
 * The second reads only those again. */
INLINE void pass(Cloud cloud, Index type, bool first, uint64_t *marks, double *out)
{
    Laid laid;
    for (Index row = 0; row < cloud.rows; row++)
        for (Index column = 0; column < cloud.columns; column += BLOCK, marks++) {
            const uint8_t *block = cloud.data + row * cloud.row_step + column * cloud.point_step;
            uint64_t near = 0, chosen = *marks;
            if (first)
                chosen = in_band(&cloud, type, block, MIN(BLOCK, cloud.columns - column));
            lay(&cloud, type, block, chosen, &laid);
            for (int i = 0; i < laid.count; i++) {
                double distance = laid.distance[i], *sums = out + COLUMNS * laid.sector[i];
                if (!(distance > cloud.nearest && distance < cloud.farthest))
                    continue;
                bool on_surface = distance <= sums[LEAST] * (1 + cloud.growth) + cloud.depth;
                if (first) {
                    sums[LEAST] = MIN(sums[LEAST], distance);
                    near |= (uint64_t)on_surface << laid.bit[i];
                } else if (on_surface) {
                    const uint8_t *point = block + laid.bit[i] * cloud.point_step;
                    sums[COUNT] += 1, sums[SUM_X] += laid.x[i], sums[SUM_Y] += laid.y[i];
                    if (cloud.time_type != NO_FIELD)
                        sums[SUM_TIME] += load(point + cloud.time, cloud.time_type);
                }
            }
            *marks = near;
        }
}

VECTORIZED static void sum_surfaces(Cloud cloud, Index type, uint64_t *marks, double *out)
{
    memset(out, 0, cloud.sectors * COLUMNS * sizeof *out);
    for (Index sector = 0; sector < cloud.sectors; sector++)
        out[COLUMNS * sector + LEAST] = INFINITY;
    if (type == FLOAT32)
        pass(cloud, FLOAT32, true, marks, out), pass(cloud, FLOAT32, false, marks, out);
    else
        pass(cloud, FLOAT64, true, marks, out), pass(cloud, FLOAT64, false, marks, out);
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
    REQUIRE(out_shape[0] > 0 && out_shape[0] <= MOST_SECTORS, "`out` is empty or too long");
    REQUIRE(rows > 0 && columns > 0 && row_step > 0 && point_step > 0, "there are no points");
    REQUIRE(type == FLOAT32 || type == FLOAT64, "the coordinates are not floats");
    REQUIRE(time_type == NO_FIELD || (time_type >= UINT32 && time_type <= FLOAT64),
            "the time's type is unknown");
    double last = (double)(rows - 1) * row_step + (double)(columns - 1) * point_step;
    Index size = data_shape[0];
    REQUIRE(fits(last, x, type, size) && fits(last, y, type, size) && fits(last, z, type, size) &&
                (time_type == NO_FIELD || fits(last, time, time_type, size)),
            "a field lies outside `data`");
    REQUIRE((double)rows * columns <= size, "there are more points than bytes");
    Cloud cloud = {data, rows, columns, row_step, point_step, x, y, z, time, time_type,
                   out_shape[0], {{0}}, band[0], band[1], reach[0], reach[1], depth[0], depth[1]};
    memcpy(cloud.transform, transform, sizeof cloud.transform);
    SCRATCH(uint64_t, marks, rows * ((columns + BLOCK - 1) / BLOCK));
    UNLOCKED(3.0 * rows * columns, sum_surfaces(cloud, type, marks, out));
    Py_RETURN_NONE;
}
