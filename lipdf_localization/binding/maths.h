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

/* Turn a float's bits into an integer that sorts as the float does, or back again. */
INLINE int32_t sortable(int32_t bits)
{
    return bits ^ (bits >> 31 & INT32_MAX);
}

/* Return the largest value that is not NaN, or minus infinity. Only a maximum over integers
 * vectorizes where NaN is allowed. */
INLINE float largest(const float *values, Index count)
{
    union { float real; int32_t bits; } each = {-INFINITY};
    int32_t best = sortable(each.bits);
    for (Index i = 0; i < count; i++) {
        each.real = values[i] > -INFINITY ? values[i] : -INFINITY;
        best = MAX(best, sortable(each.bits));
    }
    each.bits = sortable(best);
    return each.real;
}
