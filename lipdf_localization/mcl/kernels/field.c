/* Sum a likelihood field under the ends of beams. */
#include "binding.h"

#include "field.h"
#include "maths.h"

#define GROUP 4 /* Beams looked up per pass over the sums. */

/* No processor gathers bytes, so cells are computed in vectors and then read one by one. */
VECTORIZED static void weigh(Grid8 field, Poses poses, Beams beams, float scale, float *out)
{
    float cos[BLOCK], sin[BLOCK];
    /* Poses go in pairs, to halve the loads of indices. An odd one's partner reads a stale cell. */
    uint32_t sums[BLOCK] = {0}, cells[GROUP][BLOCK] = {{0}};
    for (Index start = 0; start < poses.count; start += BLOCK) {
        const float *x = poses.x + start, *y = poses.y + start;
        Index count = MIN(BLOCK, poses.count - start);
        for (Index i = 0; i < count; i++) {
            Turn turn = cos_sin(poses.yaw[start + i]);
            cos[i] = turn.cos, sin[i] = turn.sin, sums[i] = 0;
        }
        for (Index beam = 0; beam < beams.count;) {
            int members = 0;
            for (; members < GROUP && beam < beams.count; members++, beam++) {
                float forward = beams.ends[2 * beam], left = beams.ends[2 * beam + 1];
                for (Index i = 0; i < count; i++)
                    cells[members][i] = CELL_AT(field, x[i] + cos[i] * forward - sin[i] * left,
                                                y[i] + sin[i] * forward + cos[i] * left);
            }
            if (members == GROUP)
                for (Index i = 0; i < count; i += 2) {
                    uint32_t first = sums[i], second = sums[i + 1];
                    for (int k = 0; k < GROUP; k++) {
                        uint64_t two;
                        memcpy(&two, &cells[k][i], sizeof two);
                        first += field.cells[(uint32_t)two], second += field.cells[two >> 32];
                    }
                    sums[i] = first, sums[i + 1] = second;
                }
            else
                while (members--)
                    for (Index i = 0; i < count; i++)
                        sums[i] += field.cells[cells[members][i]];
        }
        for (Index i = 0; i < count; i++)
            out[start + i] = (float)(int32_t)sums[i] * scale;
    }
}

KERNEL(weigh, 5)
{
    GRID(Grid8, field);
    IN(float, poses, 3, ANY);
    IN(float, ends, ANY, 2);
    REAL(scale);
    OUT(float, out, poses_shape[1]);
    Beams beams = {ends, ends_shape[0]};
    UNLOCKED(out_shape[0] * beams.count,
             weigh(field, poses_in(poses, out_shape[0]), beams, (float)scale, out));
    Py_RETURN_NONE;
}

VECTORIZED static void sum_rows(const uint8_t *flat, const int32_t *starts, Index rows,
                                const int32_t *offsets, Index headings, Index runs, float *out)
{
    for (Index heading = 0; heading < headings; heading++, offsets += runs) {
        Index row = 0;
        for (; row + 4 <= rows; row += 4, out += 4 * ROW) {
            const int32_t *at = starts + row;
            const uint8_t *four[] = {flat + at[0], flat + at[1], flat + at[2], flat + at[3]};
            add_runs(four, 4, offsets, runs, out);
        }
        for (; row < rows; row++, out += ROW)
            add_runs((const uint8_t *[]){flat + starts[row]}, 1, offsets, runs, out);
    }
}

typedef struct { int64_t low, high; } Bounds;

VECTORIZED static Bounds bounds(const int32_t *values, Index count)
{
    int32_t low = INT32_MAX, high = INT32_MIN;
    for (Index i = 0; i < count; i++)
        low = MIN(low, values[i]), high = MAX(high, values[i]);
    return (Bounds){low, high};
}

KERNEL(sum_rows, 4)
{
    IN(uint8_t, flat, ANY);
    IN(int32_t, starts, ANY);
    IN(int32_t, offsets, ANY, ANY);
    Index rows = starts_shape[0], headings = offsets_shape[0], runs = offsets_shape[1];
    OUT(float, out, headings, rows, ROW);
    memset(out, 0, headings * rows * ROW * sizeof *out);
    if (!rows || !headings || !runs)
        Py_RETURN_NONE;
    Bounds start = bounds(starts, rows), offset = bounds(offsets, headings * runs);
    REQUIRE(start.low + offset.low >= 0 && start.high + offset.high + ROW <= flat_shape[0],
            "a run leaves `flat`");
    UNLOCKED(headings * rows * runs, sum_rows(flat, starts, rows, offsets, headings, runs, out));
    Py_RETURN_NONE;
}
