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

/* Set `out` to `scale` times the field's sum under every `every`-th beam of each pose. */
void weigh(Grid8 field, Poses poses, Beams beams, Index every, float scale, float *out);

/* Add to ROW sums the run of bytes at each offset from `start`. */
INLINE void add_runs(const uint8_t *start, const int32_t *offsets, Index count, float *sums)
{
    for (Index first = 0; first < count; first += MAX_RUNS) {
        uint16_t total[ROW] = {0};
        for (Index run = first; run < MIN(count, first + MAX_RUNS); run++)
#pragma GCC unroll 1
            for (int k = 0; k < ROW; k++)
                total[k] += start[(Index)offsets[run] + k];
        for (int k = 0; k < ROW; k++)
            sums[k] += total[k];
    }
}
