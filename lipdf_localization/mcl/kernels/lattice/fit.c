/* Fit the particles' log-likelihoods from those of a lattice's fulcrums. */
#include "lattice.h"

#include "field.h"
#include "maths.h"

/* Where a block of poses lies: each one's first corner, and its way from there to the last. */
typedef struct {
    int32_t corner[BLOCK], outside[BLOCK];
    float u[BLOCK], v[BLOCK], w[BLOCK];
} Places;

/* Move a position, in steps from the first fulcrum, onto the lattice and split it. */
INLINE int32_t split(float position, int32_t count, float *fraction, int32_t *outside)
{
    float nearest = clamp(position, count - 1);
    int32_t index = MIN((int32_t)nearest, count - 2);
    *outside |= !(fabsf(nearest - position) <= (float)LATTICE_SLACK);
    *fraction = nearest - index;
    return index;
}

INLINE void locate(Lattice lattice, Poses poses, Index start, Index count, Places *restrict places)
{
    int32_t columns = lattice.shape[0], rows = lattice.shape[1], headings = lattice.shape[2];
    float x = lattice.low[0], y = lattice.low[1], half = (headings - 1) / 2.f;
    float middle = lattice.low[2] + half * lattice.step[2];
    float per[] = {1 / lattice.step[0], 1 / lattice.step[1], 1 / lattice.step[2]};
    for (Index i = 0; i < count; i++) {
        int32_t outside = 0;
        float turned = wrap(poses.yaw[start + i] - middle) * per[2] + half;
        int32_t column = split((poses.x[start + i] - x) * per[0], columns, &places->u[i], &outside);
        int32_t row = split((poses.y[start + i] - y) * per[1], rows, &places->v[i], &outside);
        int32_t heading = split(turned, headings, &places->w[i], &outside);
        places->corner[i] = (column * rows + row) * headings + heading;
        places->outside[i] = outside;
    }
}

/* See `reference.lattice.fit._bend`; `step` leads from a fulcrum to the next along the axis. */
INLINE float bend(const float *values, int32_t peak, int32_t step, int32_t count)
{
    static const int shifts[] = {0, 1, -1};
    for (int k = 0; k < 3; k++) {
        int32_t index = peak / step % count + shifts[k], at = peak + shifts[k] * step;
        if (index > 0 && index < count - 1 &&
            MIN(values[at - step], values[at + step]) > (float)UNWEIGHED &&
            values[at] > (float)UNWEIGHED)
            return values[at] - (values[at - step] + values[at + step]) / 2;
    }
    return 0;
}

INLINE float between(float first, float last, float fraction)
{
    return first + fraction * (last - first);
}

/* All is done in vectors but four plain reads per pose, which are far faster than eight gathers.
 * Return the number of poses off the lattice. */
VECTORIZED static Index fit_lattice(const float *values, Lattice lattice, Poses poses,
                                    float *restrict out)
{
    int32_t row = lattice.shape[2], column = row * lattice.shape[1], peak = 0;
    float best = largest(values, column * lattice.shape[0]);
    while (values[peak] < best)
        peak++;
    float bends[] = {bend(values, peak, column, lattice.shape[0]),
                     bend(values, peak, row, lattice.shape[1]),
                     bend(values, peak, 1, lattice.shape[2])};
    Places places;
    float pairs[4][2 * BLOCK];
    Index strays = 0;
    for (Index start = 0; start < poses.count; start += BLOCK) {
        Index count = MIN(BLOCK, poses.count - start);
        locate(lattice, poses, start, count, &places);
        for (Index i = 0; i < count; i++) {
            const float *first = values + places.corner[i];
            memcpy(pairs[0] + 2 * i, first, 2 * sizeof *first);
            memcpy(pairs[1] + 2 * i, first + row, 2 * sizeof *first);
            memcpy(pairs[2] + 2 * i, first + column, 2 * sizeof *first);
            memcpy(pairs[3] + 2 * i, first + column + row, 2 * sizeof *first);
        }
        int32_t outside = 0;
        for (Index i = 0; i < count; i++) {
            float u = places.u[i], v = places.v[i], w = places.w[i], edges[4];
            for (int k = 0; k < 4; k++)
                edges[k] = between(pairs[k][2 * i], pairs[k][2 * i + 1], w);
            float value = between(between(edges[0], edges[1], v), between(edges[2], edges[3], v), u);
            value += bends[0] * (u - u * u) + bends[1] * (v - v * v) + bends[2] * (w - w * w);
            out[start + i] = places.outside[i] ? (float)UNWEIGHED : value;
            outside += places.outside[i];
        }
        strays += outside;
    }
    return strays;
}

KERNEL(fit_lattice, 4)
{
    LATTICE(lattice);
    IN(float, values, SHAPE_OF(lattice));
    IN(float, poses, 3, ANY);
    Index count = poses_shape[1], strays;
    OUT(float, out, count);
    UNLOCKED(2 * count, strays = fit_lattice(values, lattice, poses_in(poses, count), out));
    return PyLong_FromSsize_t(strays);
}

VECTORIZED static void mark_fulcrums(Lattice lattice, Poses poses, bool *restrict marks)
{
    int32_t row = lattice.shape[2], column = row * lattice.shape[1];
    int32_t size = column * lattice.shape[0], steps[] = {column, row, 1};
    Places places;
    memset(marks, 0, size * sizeof *marks);
    for (Index start = 0; start < poses.count; start += BLOCK) {
        Index count = MIN(BLOCK, poses.count - start);
        locate(lattice, poses, start, count, &places);
        for (Index i = 0; i < count; i++)
            if (!places.outside[i])
                marks[places.corner[i]] = true;
    }
    /* Spread each first corner's mark to the other seven. None is the last along an axis. */
    for (int axis = 0; axis < 3; axis++)
        for (int32_t at = size - 1; at >= steps[axis]; at--)
            marks[at] |= marks[at - steps[axis]];
}

KERNEL(mark_fulcrums, 2)
{
    LATTICE(lattice);
    IN(float, poses, 3, ANY);
    RESULT(bool, marks, SHAPE_OF(lattice));
    UNLOCKED(poses_shape[1], mark_fulcrums(lattice, poses_in(poses, poses_shape[1]), marks));
    return Py_BuildValue("O", marks_array);
}
