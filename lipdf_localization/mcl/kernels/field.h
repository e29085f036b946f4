/* Loops on a likelihood field of bytes, for other loops to call. */
#pragma once

#include "loop.h"

#define BLOCK 256    /* Poses at a time, so that their scratch stays in the first-level cache. */
#define MAX_RUNS 257 /* Bytes whose sum always fits 16 bits. */

/* Each coordinate is a row of its own, in cells and radians. */
typedef struct { const float *x, *y, *yaw; Index count; } Poses;

/* The ends of beams, as pairs of forward and left in the base frame. */
typedef struct { const float *ends; Index count; } Beams;

/* Return the poses of a (3, count) array. */
INLINE Poses poses_in(const float *rows, Index count)
{
    return (Poses){rows, rows + count, rows + 2 * count, count};
}

/* A run of bytes, read as pairs. Every processor has vectors of this size. */
typedef uint16_t Pairs __attribute__((vector_size(ROW)));
#ifdef __clang__
#define SHUFFLE __builtin_shufflevector
#else
#define SHUFFLE(first, second, ...) __builtin_shuffle(first, second, (Pairs){__VA_ARGS__})
#endif
_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the odd byte must be a pair's high one");

/* For each of one to four starts, add to ROW sums the run of bytes at each offset from it. Summing
 * whole pairs and their odd bytes gives the even ones too, and is quicker than widening them. */
INLINE void add_runs(const uint8_t *const *starts, int rows, const int32_t *offsets, Index count,
                     float *sums)
{
    for (Index first = 0; first < count; first += MAX_RUNS) {
        Pairs run, whole[4] = {{0}}, odd[4] = {{0}}, totals[8];
        for (Index k = first; k < MIN(count, first + MAX_RUNS); k++)
            for (int row = 0; row < rows; row++) {
                memcpy(&run, starts[row] + offsets[k], sizeof run);
                whole[row] += run, odd[row] += run >> 8;
            }
        for (int row = 0; row < rows; row++) {
            Pairs even = whole[row] - (odd[row] << 8);
            totals[2 * row] = SHUFFLE(even, odd[row], 0, 8, 1, 9, 2, 10, 3, 11);
            totals[2 * row + 1] = SHUFFLE(even, odd[row], 4, 12, 5, 13, 6, 14, 7, 15);
        }
#pragma GCC unroll 1 /* Unrolled, it is not vectorized. */
        for (int k = 0; k < rows * ROW; k++)
            sums[k] += ((const uint16_t *)totals)[k];
    }
}
