/* Move the particles by a noisy step. */
#include "binding.h"

#include "maths.h"

/* `noise` points to the veer, along, across and twist of the first pose. */
VECTORIZED static void move(float *restrict x, float *restrict y, float *restrict yaw, Index count,
                            const float *noise[4], const double step[3], const double spread[4],
                            uint32_t first_reversed)
{
    const float *veers = noise[0], *alongs = noise[1], *acrosses = noise[2], *twists = noise[3];
    float bearing = step[0], distance = step[1], turn = step[2];
    float sigma[] = {spread[0], spread[1], spread[2], spread[3]};
    for (int32_t i = 0; i < (int32_t)count; i++) {
        bool backwards = (uint32_t)i % REVERSE_EVERY == first_reversed;
        float veer = sigma[0] * veers[i], across = sigma[2] * acrosses[i];
        float along = sigma[1] * alongs[i] + (backwards ? -distance : distance);
        Turn way = cos_sin(yaw[i] + bearing + veer);
        x[i] += way.cos * along - way.sin * across;
        y[i] += way.sin * along + way.cos * across;
        yaw[i] = wrap(yaw[i] + turn + veer + sigma[3] * twists[i]);
    }
}

KERNEL(move, 7)
{
    OUT(float, poses, 3, ANY);
    Index count = poses_shape[1];
    OUT(float, weights, count);
    IN(float, noise, 4, ANY);
    IN(double, draws, 5);
    REALS(step, 3);
    REALS(spread, 4);
    REAL(reverse_weight);
    Index pool = noise_shape[1];
    REQUIRE(pool >= count, "`noise` is shorter than `poses`");
    const float *rows[4];
    for (int row = 0; row < 4; row++)
        rows[row] = noise + row * pool + (Index)(clamp_double(draws[row], 1) * (pool - count));
    int first = (int)clamp_double(draws[4] * REVERSE_EVERY, REVERSE_EVERY - 1);
    UNLOCKED(2 * count,
             move(poses, poses + count, poses + 2 * count, count, rows, step, spread, first));
    for (Index i = first; i < count; i += REVERSE_EVERY)
        weights[i] *= (float)reverse_weight;
    return PyLong_FromLong(first);
}
