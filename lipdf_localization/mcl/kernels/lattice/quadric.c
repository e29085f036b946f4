/* Fit a compact cloud's log-likelihoods by one quadric through 3 x 3 x 3 fulcrums. */
#include "lattice.h"

#include "field.h"
#include "maths.h"

/* `terms[i][j][k]` is the factor of u^i v^j w^k, where a square stands for itself less a third. */
INLINE void project(const float *values, float terms[3][3][3])
{
    float *flat = (float *)terms;
    memcpy(flat, values, 27 * sizeof *values);
    for (int step = 1; step < 27; step *= 3)
        for (int block = 0; block < 27; block += 3 * step)
            for (float *line = flat + block; line < flat + block + step; line++) {
                float before = line[0], middle = line[step], after = line[2 * step];
                line[0] = (before + 4 * middle + after) / 6;
                line[step] = (after - before) / 2;
                line[2 * step] = (before + after) / 2 - middle;
            }
}

VECTORIZED static void fit_quadric(Lattice lattice, const float *values, Poses poses,
                                   float *restrict out)
{
    float t[3][3][3], middle[3], per[3];
    project(values, t);
    for (int axis = 0; axis < 3; axis++)
        middle[axis] = lattice.low[axis] + lattice.step[axis], per[axis] = 1 / lattice.step[axis];
    float level = t[0][0][0] - (t[2][0][0] + t[0][2][0] + t[0][0][2]) / 3;
    for (Index i = 0; i < poses.count; i++) {
        float u = (poses.x[i] - middle[0]) * per[0], v = (poses.y[i] - middle[1]) * per[1];
        float w = wrap(poses.yaw[i] - middle[2]) * per[2];
        out[i] = level + u * (t[1][0][0] + t[2][0][0] * u + t[1][1][0] * v + t[1][0][1] * w) +
                 v * (t[0][1][0] + t[0][2][0] * v + t[0][1][1] * w) +
                 w * (t[0][0][1] + t[0][0][2] * w);
    }
}

KERNEL(fit_quadric, 4)
{
    LATTICE(lattice);
    IN(float, values, 3, 3, 3);
    IN(float, poses, 3, ANY);
    Index count = poses_shape[1];
    OUT(float, out, count);
    UNLOCKED(count / 2, fit_quadric(lattice, values, poses_in(poses, count), out));
    Py_RETURN_NONE;
}
