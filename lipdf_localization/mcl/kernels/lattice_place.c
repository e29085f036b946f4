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

/* Return the lattice as Python has it. One that would be too large is cut down, or else None. */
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
    return Py_BuildValue("(ddd)(ddd)(iii)", low[0], low[1], low[2], step[0], step[1], step[2],
                         shape[0], shape[1], shape[2]);
}

VECTORIZED static Extent whole(Poses poses)
{
    int32_t low[] = {INT32_MAX, INT32_MAX, INT32_MAX}, high[] = {INT32_MIN, INT32_MIN, INT32_MIN};
    float facing = poses.yaw[0];
    for (Index i = 0; i < poses.count; i++) {
        int32_t keys[] = {to_key(poses.x[i]), to_key(poses.y[i]),
                          to_key(wrap(poses.yaw[i] - facing))};
        for (int axis = 0; axis < 3; axis++)
            low[axis] = MIN(low[axis], keys[axis]), high[axis] = MAX(high[axis], keys[axis]);
    }
    Extent extent;
    for (int axis = 0; axis < 3; axis++) {
        double first = from_key(low[axis]), last = from_key(high[axis]);
        extent.middle[axis] = (first + last) / 2, extent.width[axis] = last - first;
    }
    extent.middle[2] += facing;
    return extent;
}

KERNEL(lattice_on_all, 3)
{
    IN(float, poses, 3, ANY);
    IN(float, ends, ANY, 2);
    REAL(stride);
    REQUIRE(poses_shape[1] > 0, "there are no poses");
    Extent extent;
    UNLOCKED(poses_shape[1] / 2, extent = whole(poses_in(poses, poses_shape[1])));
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
