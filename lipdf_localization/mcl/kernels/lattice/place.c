/* Place a lattice on a cloud. */
#include "lattice.h"

#include "field.h"
#include "maths.h"

/* The middle and the width of what a lattice must cover. */
typedef struct { double middle[3], width[3]; } Extent;

/* Return the turn that moves a typical beam's end by `stride`. */
VECTORIZED static double heading_step(Beams beams, double stride)
{
    float squares = 0;
    for (Index i = 0; i < 2 * beams.count; i++)
        squares += beams.ends[i] * beams.ends[i];
    double turn = squares > 0 ? stride * sqrt(beams.count / squares) : COARSEST_TURN;
    return MIN(MAX(turn, FINEST_TURN), COARSEST_TURN);
}

static PyObject *to_python(const double low[3], const double step[3], const int shape[3])
{
    return Py_BuildValue("(ddd)(ddd)(iii)", low[0], low[1], low[2], step[0], step[1], step[2],
                         shape[0], shape[1], shape[2]);
}

/* Return a lattice on an extent. One that would be too large is cut down, or None. */
static PyObject *cover(Extent extent, Beams beams, double stride, bool cut)
{
    double step[] = {stride, stride, heading_step(beams, stride)}, low[3];
    int shape[3];
    for (int axis = 0; axis < 3; axis++) {
        double most = axis < 2 ? MAX_LATTICE_SIDE : MAX_HEADINGS;
        double wanted = ceil(extent.width[axis] / step[axis]) + 1;
        if (!isfinite(wanted + extent.middle[axis]) || (wanted > most && !cut))
            Py_RETURN_NONE;
        shape[axis] = (int)MIN(MAX(wanted, 3), most);
        if (axis == 2)
            step[2] = MIN(step[2], MAX(extent.width[2] / (shape[2] - 1), FINEST_TURN));
        low[axis] = extent.middle[axis] - (shape[axis] - 1) / 2.0 * step[axis];
    }
    return to_python(low, step, shape);
}

/* Measure one coordinate of all poses, from the first pose's. */
INLINE void measure(const float *values, Index count, int axis, Extent *extent, double mean[3])
{
    int32_t low = INT32_MAX, high = INT32_MIN;
    float first = values[0], sum = 0;
    for (Index i = 0; i < count; i++) {
        float offset = axis == 2 ? wrap(values[i] - first) : values[i] - first;
        int32_t key = to_key(offset);
        low = MIN(low, key), high = MAX(high, key), sum += offset;
    }
    double least = from_key(low), most = from_key(high);
    extent->middle[axis] = first + (least + most) / 2, extent->width[axis] = most - least;
    mean[axis] = first + (double)sum / count;
}

/* Return the extent of all poses, and set their mean. */
VECTORIZED static Extent whole(Poses poses, double mean[3])
{
    Extent extent;
    measure(poses.x, poses.count, 0, &extent, mean);
    measure(poses.y, poses.count, 1, &extent, mean);
    measure(poses.yaw, poses.count, 2, &extent, mean);
    return extent;
}

KERNEL(lattice_on_mean, 4)
{
    IN(float, poses, 3, ANY);
    IN(float, ends, ANY, 2);
    REAL(stride);
    REAL(reach);
    REQUIRE(poses_shape[1] > 0, "there are no poses");
    Extent extent;
    double low[3], step[] = {stride, stride, heading_step((Beams){ends, ends_shape[0]}, stride)};
    UNLOCKED(poses_shape[1] / 2, extent = whole(poses_in(poses, poses_shape[1]), low));
    for (int axis = 0; axis < 3; axis++) {
        if (!(fabs(extent.middle[axis] - low[axis]) + extent.width[axis] / 2 <= reach * step[axis]))
            Py_RETURN_NONE;
        low[axis] -= step[axis];
    }
    return to_python(low, step, (int[]){3, 3, 3});
}

KERNEL(lattice_on_all, 3)
{
    IN(float, poses, 3, ANY);
    IN(float, ends, ANY, 2);
    REAL(stride);
    REQUIRE(poses_shape[1] > 0, "there are no poses");
    Extent extent;
    double mean[3];
    UNLOCKED(poses_shape[1] / 2, extent = whole(poses_in(poses, poses_shape[1]), mean));
    return cover(extent, (Beams){ends, ends_shape[0]}, stride, false);
}

VECTORIZED static Extent core(Poses poses, double sigmas)
{
    float sample[3][SAMPLE], east = 0, north = 0;
    for (int i = 0; i < SAMPLE; i++) {
        Index at = i * poses.count / SAMPLE;
        sample[0][i] = poses.x[at], sample[1][i] = poses.y[at], sample[2][i] = poses.yaw[at];
    }
    for (int i = 0; i < SAMPLE; i++) {
        Turn turn = cos_sin(sample[2][i]);
        east += turn.cos, north += turn.sin;
    }
    float facing = atan2f(north, east);
    for (int i = 0; i < SAMPLE; i++)
        sample[2][i] = wrap(sample[2][i] - facing);
    Extent extent;
    for (int axis = 0; axis < 3; axis++) {
        /* Quartiles by counting: all pairs in vectors beat a sort and its mispredicted branches. */
        int32_t below[SAMPLE] = {0};
        for (int other = 0; other < SAMPLE; other++)
            for (int i = 0; i < SAMPLE; i++)
                below[i] += sample[axis][other] < sample[axis][i];
        float quartiles[3], candidates[SAMPLE];
        for (int q = 0; q < 3; q++) {
            for (int i = 0; i < SAMPLE; i++)
                candidates[i] = below[i] <= (q + 1) * SAMPLE / 4 ? sample[axis][i] : -INFINITY;
            quartiles[q] = largest(candidates, SAMPLE);
        }
        extent.middle[axis] = quartiles[1];
        extent.width[axis] = 2 * sigmas / QUARTILE_RANGE * ((double)quartiles[2] - quartiles[0]);
    }
    extent.middle[2] += facing;
    return extent;
}

KERNEL(lattice_on_core, 4)
{
    IN(float, poses, 3, ANY);
    IN(float, ends, ANY, 2);
    REAL(stride);
    REAL(sigmas);
    REQUIRE(poses_shape[1] > 0, "there are no poses");
    return cover(core(poses_in(poses, poses_shape[1]), sigmas), (Beams){ends, ends_shape[0]}, stride,
                 true);
}
