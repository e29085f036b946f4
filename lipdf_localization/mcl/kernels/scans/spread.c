/* Carry a covariance along with the robot, and spread the particles by it. */
#include "binding.h"

#include "align.h"
#include "maths.h"

KERNEL(carry_covariance, 4)
{
    OUT(double, covariance, 3, 3);
    REALS(step, 3);
    IN(double, added, 3, 3);
    REALS(floor, 2);
    double c = cos(step[2]), s = sin(step[2]);
    Matrix old, into = {{{c, s, s * step[0] - c * step[1]}, {-s, c, c * step[0] + s * step[1]}, {0, 0, 1}}};
    memcpy(&old, covariance, sizeof old);
    Matrix carried = sandwich(into, old);
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            covariance[3 * i + j] = carried.at[i][j] + added[3 * i + j] + (i == j) * floor[i / 2];
    Py_RETURN_NONE;
}

VECTORIZED static void drift(float *restrict x, float *restrict y, float *restrict yaw, Index count,
                             const float *noise[3], const double step[3], const float root[6])
{
    const float *first = noise[0], *second = noise[1], *third = noise[2];
    float forward = step[0], left = step[1], turn = step[2];
    for (Index i = 0; i < count; i++) {
        float along = forward + root[0] * first[i];
        float across = left + root[1] * first[i] + root[2] * second[i];
        Turn way = cos_sin(yaw[i]);
        x[i] += way.cos * along - way.sin * across;
        y[i] += way.sin * along + way.cos * across;
        yaw[i] = wrap(yaw[i] + turn + root[3] * first[i] + root[4] * second[i] + root[5] * third[i]);
    }
}

KERNEL(drift, 6)
{
    OUT(float, poses, 3, ANY);
    IN(float, noise, 4, ANY);
    IN(double, draws, 5);
    REALS(step, 3);
    IN(double, covariance, 3, 3);
    REAL(scale);
    Index count = poses_shape[1], pool = noise_shape[1];
    REQUIRE(pool >= count, "`noise` is shorter than `poses`");
    const float *rows[3];
    for (int row = 0; row < 3; row++)
        rows[row] = noise + row * pool + (Index)(clamp_double(draws[row], 1) * (pool - count));
    double c = cos(step[2]) * scale, s = sin(step[2]) * scale;
    Matrix given;
    memcpy(&given, covariance, sizeof given);
    Matrix turned = sandwich((Matrix){{{c, -s, 0}, {s, c, 0}, {0, 0, 1}}}, given);
    double(*m)[3] = turned.at, a = sqrt(fmax(m[0][0], TINY)), b = m[1][0] / a, d = m[2][0] / a;
    double e = sqrt(fmax(m[1][1] - b * b, TINY)), f = (m[2][1] - b * d) / e;
    float root[] = {a, b, e, d, f, sqrt(fmax(m[2][2] - d * d - f * f, TINY))};
    double in_cells[] = {step[0] * scale, step[1] * scale, step[2]};
    UNLOCKED(2 * count, drift(poses, poses + count, poses + 2 * count, count, rows, in_cells, root));
    Py_RETURN_NONE;
}
