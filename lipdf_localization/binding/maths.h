/* Single-precision functions without branches or library calls, so that their loops vectorize. */
#pragma once

#include "loop.h"

/* Return the same direction within [-pi, pi]. */
INLINE float wrap(float angle)
{
    return angle - (float)TAU * floorf(angle * (float)(1 / TAU) + 0.5f);
}

typedef struct { float cos, sin; } Turn;

/* Return the cosine and sine to 2e-6, from the series for half the angle. */
INLINE Turn cos_sin(float angle)
{
    float half = 0.5f * wrap(angle), s = half * half;
    float sine = half * (1 + s * (-1.f / 6 + s * (1.f / 120 + s * (-1.f / 5040 +
                 s * (1.f / 362880 + s * (-1.f / 39916800))))));
    float cosine = 1 + s * (-1.f / 2 + s * (1.f / 24 + s * (-1.f / 720 +
                   s * (1.f / 40320 + s * (-1.f / 3628800)))));
    return (Turn){1 - 2 * sine * sine, 2 * sine * cosine};
}

/* Return exp(x) for x in [-40, 0], as exp(x / 64) squared six times. */
INLINE float exp_negative(float x)
{
    x *= 1.f / 64;
    float value = 1 + x * (1 + x * (1.f / 2 + x * (1.f / 6 + x * (1.f / 24 + x * (1.f / 120)))));
    for (int i = 0; i < 6; i++)
        value *= value;
    return value;
}

/* Turn a float into an integer that sorts as it does, with NaN outermost, and back. Where NaN is
 * allowed, only a minimum or maximum over integers vectorizes. */
INLINE int32_t to_key(float value)
{
    int32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits ^ (bits >> 31 & INT32_MAX);
}

INLINE float from_key(int32_t key)
{
    float value;
    key ^= key >> 31 & INT32_MAX;
    memcpy(&value, &key, sizeof value);
    return value;
}

/* Return the largest value that is not NaN, or minus infinity. */
INLINE float largest(const float *values, Index count)
{
    uint32_t lift = INT32_MAX - to_key(INFINITY); /* Wraps the keys of NaN round to the lowest. */
    int32_t best = (int32_t)(to_key(-INFINITY) + lift);
    for (Index i = 0; i < count; i++) {
        int32_t key = (int32_t)(to_key(values[i]) + lift);
        best = MAX(best, key);
    }
    return from_key((int32_t)(best - lift));
}
