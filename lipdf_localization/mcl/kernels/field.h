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

/* A run of bytes, read as pairs. Every processor has vectors of this size. */
typedef uint16_t Pairs __attribute__((vector_size(ROW)));
#ifdef __clang__
#define SHUFFLE __builtin_shufflevector
#else
#define SHUFFLE(first, second, ...) __builtin_shuffle(first, second, (Pairs){__VA_ARGS__})
#endif
_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the odd byte must be a pair's high one");

/* Add to ROW sums the run of bytes at each offset from `start`. Summing whole pairs and their
 * odd bytes gives the even ones too, and is quicker than widening the bytes. */
INLINE void add_runs(const uint8_t *start, const int32_t *offsets, Index count, float *sums)
{
    for (Index first = 0; first < count; first += MAX_RUNS) {
        Pairs run[4], wholes[4] = {{0}}, odds[4] = {{0}}; /* Four, so that none waits on itself. */
        Index k = first, last = MIN(count, first + MAX_RUNS);
        for (; k + 4 <= last; k += 4)
            for (int i = 0; i < 4; i++) {
                memcpy(&run[i], start + offsets[k + i], sizeof *run);
                wholes[i] += run[i], odds[i] += run[i] >> 8;
            }
        Pairs whole = wholes[0] + wholes[1] + wholes[2] + wholes[3];
        Pairs odd = odds[0] + odds[1] + odds[2] + odds[3];
        for (; k < last; k++) {
            memcpy(run, start + offsets[k], sizeof *run);
            whole += *run, odd += *run >> 8;
        }
        whole -= odd << 8;
        Pairs totals[] = {SHUFFLE(whole, odd, 0, 8, 1, 9, 2, 10, 3, 11),
                          SHUFFLE(whole, odd, 4, 12, 5, 13, 6, 14, 7, 15)};
        uint16_t total[ROW];
        memcpy(total, totals, sizeof total);
#pragma GCC unroll 1 /* Unrolled, it is not vectorized. */
        for (int k = 0; k < ROW; k++)
            sums[k] += total[k];
    }
}
