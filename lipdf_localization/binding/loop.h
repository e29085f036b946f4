/* What every inner loop needs. Nothing here knows Python.
 *
 * The numbers of the package's constants.py are macros of the same names; see setup.py. Sums may
 * be reordered, which lets loops vectorize, but tests for NaN and infinity hold.
 */
#pragma once

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* Put VECTORIZED before a function's definition to compile it once for each width of vector.
 * The widest that the processor has is chosen when the module loads. */
#if !defined(__x86_64__) || !defined(__GLIBC__) || defined(__clang__) || defined(NO_CLONES)
#define VECTORIZED
#elif __GNUC__ >= 12
#define VECTORIZED __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define VECTORIZED __attribute__((target_clones("avx2", "default")))
#endif

/* A helper of a VECTORIZED function must be INLINE, or it keeps the narrowest vectors. */
#define INLINE static inline __attribute__((always_inline))

#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define TAU 6.283185307179586

typedef ptrdiff_t Index;

/* Rows of cells. There is at least one cell, a float holds any row or column exactly, and an
 * int32_t any cell's index. */
#define GRID_OF(type) struct { const type *cells; int32_t rows, columns; }
typedef GRID_OF(uint8_t) Grid8;
typedef GRID_OF(uint16_t) Grid16;
typedef GRID_OF(uint32_t) Grid32;
typedef GRID_OF(float) GridFloat;

/* Return the nearest value in [0, high]. NaN becomes 0, so the result is safe as an index. */
INLINE float clamp(float value, float high)
{
    value = value > 0 ? value : 0;
    return value < high ? value : high;
}

INLINE double clamp_double(double value, double high)
{
    value = value > 0 ? value : 0;
    return value < high ? value : high;
}

/* The index of the cell under a point. One off the grid, or NaN, gets a cell at the edge. */
#define CELL_AT(grid, x, y)                                              \
    ((int32_t)clamp((y), (float)((grid).rows - 1)) * (grid).columns +    \
     (int32_t)clamp((x), (float)((grid).columns - 1)))
