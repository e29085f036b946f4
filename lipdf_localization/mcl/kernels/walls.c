/* Measure each cell's distance to the nearest wall: down the columns, and then along the rows. */
#include "binding.h"

#define MAX_REACH 128 /* Two squares of less fit an int16_t, whose minimum every processor has. */

/* Lower each cell to one more than its neighbours above and below. */
INLINE void spread_vertically(int16_t *cells, Index size, Index width)
{
    for (Index row = width; row < size; row += width)
        for (Index at = row; at < row + width; at++)
            cells[at] = MIN(cells[at], (int16_t)(cells[at - width] + 1));
    for (Index row = size - 2 * width; row >= 0; row -= width)
        for (Index at = row; at < row + width; at++)
            cells[at] = MIN(cells[at], (int16_t)(cells[at + width] + 1));
}

/* Lower each cell of a row to `cost` more than `line` has at `shift` to either side. */
INLINE void spread_along(int16_t *restrict row, const int16_t *restrict line, Index width,
                         Index shift, int16_t cost)
{
    for (Index i = 0; i < width; i++) {
        int16_t nearer = MIN(line[i - shift], line[i + shift]);
        row[i] = MIN(row[i], (int16_t)(nearer + cost));
    }
}

/* `padded` is scratch for a row, with MAX_REACH more at either end. */
VECTORIZED static void measure_walls(Grid8 solid, int16_t skin, int16_t reach, int16_t *padded,
                                     int16_t *restrict out)
{
    Index width = solid.columns, size = solid.rows * width;
    int16_t far = reach * reach, deep = skin + 1, *line = padded + MAX_REACH;
    for (Index i = 0; i < width + 2 * MAX_REACH; i++)
        padded[i] = deep;
    for (Index row = 0; row < size; row += width) {
        for (Index i = 0; i < width; i++)
            out[row + i] = line[i] = solid.cells[row + i] ? deep : 0;
        for (int shift = 1; shift <= skin; shift++)
            spread_along(out + row, line, width, shift, 0);
    }
    spread_vertically(out, size, width);
    for (Index at = 0; at < size; at++)
        out[at] = (solid.cells[at] != 0) & (out[at] < deep) ? 0 : reach;
    spread_vertically(out, size, width);
    for (Index i = 0; i < width + 2 * MAX_REACH; i++)
        padded[i] = far;
    for (Index row = 0; row < size; row += width) {
        for (Index i = 0; i < width; i++)
            out[row + i] = line[i] = out[row + i] * out[row + i];
        for (int shift = 1; shift < reach; shift++)
            spread_along(out + row, line, width, shift, shift * shift);
    }
}

KERNEL(measure_walls, 3)
{
    GRID(Grid8, solid);
    INTEGER(skin);
    INTEGER(reach);
    REQUIRE(skin > 0 && skin <= MAX_REACH && reach > 0 && reach <= MAX_REACH,
            "`skin` and `reach` must be from 1 to 128");
    SCRATCH(int16_t, padded, solid.columns + 2 * MAX_REACH);
    RESULT(uint16_t, squared, solid.rows, solid.columns);
    UNLOCKED(2.0 * solid.rows * solid.columns,
             measure_walls(solid, (int16_t)skin, (int16_t)reach, padded, (int16_t *)squared));
    return Py_BuildValue("O", squared_array);
}
