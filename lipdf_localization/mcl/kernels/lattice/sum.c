/* Sum a likelihood field for every fulcrum of a lattice. */
#include "lattice.h"

#include "field.h"
#include "maths.h"

/* The scan is turned once per heading. Each beam then adds runs of `span` cells, and every
 * `stride`-th sum is a fulcrum's. `offsets` is scratch for the beams. */
VECTORIZED static void sum_lattice(Grid8 field, Lattice lattice, Index stride, Index span,
                                   Beams beams, float scale, int32_t *restrict offsets,
                                   float *restrict out)
{
    Index columns = lattice.shape[0], rows = lattice.shape[1], headings = lattice.shape[2];
    float x = lattice.low[0], y = lattice.low[1];
    float right = field.columns - span, top = field.rows - 1 - (rows - 1) * stride;
    for (Index heading = 0; heading < headings; heading++) {
        Turn turn = cos_sin(lattice.low[2] + heading * lattice.step[2]);
        for (Index beam = 0; beam < beams.count; beam++) {
            float forward = beams.ends[2 * beam], left = beams.ends[2 * beam + 1];
            offsets[beam] = (int32_t)clamp(x + turn.cos * forward - turn.sin * left, right) +
                (int32_t)clamp(y + turn.sin * forward + turn.cos * left, top) * field.columns;
        }
        /* Three rows at once, which is all of most lattices. The last row fills up a group. */
        for (Index row = 0; row < rows; row += 3) {
            Index three[] = {row, MIN(row + 1, rows - 1), MIN(row + 2, rows - 1)}, column = 0;
            for (Index first = 0; first < span; first += ROW) {
                const uint8_t *starts[3];
                float sums[3 * ROW] = {0};
                for (int i = 0; i < 3; i++)
                    starts[i] = field.cells + three[i] * stride * field.columns + first;
                add_runs(starts, 3, offsets, beams.count, sums);
                for (; column < columns && column * stride < first + ROW; column++)
                    for (int i = 0; i < 3; i++)
                        out[(column * rows + three[i]) * headings + heading] =
                            sums[i * ROW + column * stride - first] * scale;
            }
        }
    }
}

KERNEL(sum_lattice, 5)
{
    GRID(Grid8, field);
    LATTICE(lattice);
    IN(float, ends, ANY, 2);
    REAL(scale);
    OUT(float, out, SHAPE_OF(lattice));
    Index stride = (Index)clamp_double(lattice.step[0], field.columns);
    REQUIRE(stride > 0 && stride == lattice.step[0] && stride == lattice.step[1],
            "fulcrums must be a whole number of cells apart");
    Index span = ((lattice.shape[0] - 1) * stride + ROW) / ROW * ROW;
    REQUIRE(span <= field.columns && (lattice.shape[1] - 1) * stride < field.rows,
            "the lattice is larger than the field");
    SCRATCH(int32_t, offsets, ends_shape[0]);
    Beams beams = {ends, ends_shape[0]};
    UNLOCKED(lattice.shape[2] * lattice.shape[1] * span / ROW * beams.count,
             sum_lattice(field, lattice, stride, span, beams, (float)scale, offsets, out));
    Py_RETURN_NONE;
}
