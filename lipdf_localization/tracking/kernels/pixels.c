/* Bin an image's colours and edges. */
#include "binding.h"

static const int32_t dither[4][4] = DITHER;

INLINE void hard_colours(const uint8_t *hsv, Index width, uint32_t *restrict out)
{
    for (Index i = 0; i < width; i++)
        out[i] = (hsv[3 * i + 1] >> 5) * 32 + (hsv[3 * i] >> 5) * 4 + (hsv[3 * i + 2] >> 6);
}

/* `offsets` holds three rows of dither. */
INLINE void soft_colours(const uint8_t *hsv, const int16_t *offsets, Index width,
                         uint32_t *restrict out)
{
    for (Index i = 0; i < width; i++) {
        int16_t hue = hsv[3 * i], saturation = hsv[3 * i + 1], value = hsv[3 * i + 2];
        int16_t first = offsets[i], second = offsets[width + i], third = offsets[2 * width + i];
        int16_t ring = (int16_t)(saturation + 2 * second - 15) >> 5;
        int16_t shade = (int16_t)(value + 4 * first - 30) >> 6;
        int16_t sector = (int16_t)(hue + 2 * third) >> 5 & 7;
        int16_t coloured = MIN(MAX(ring, 1), 7) * 32 + sector * 4 + MIN(MAX(shade, 0), 3);
        int16_t grey = (int16_t)(value + first) >> 4;
        bool pale = saturation < (int16_t)(16 + 2 * second);
        bool dim = (uint16_t)(saturation * value) < (uint16_t)((GREY_CHROMA + second) * 170);
        out[i] = (uint16_t)(pale | dim ? grey : coloured);
    }
}

INLINE void add_edges(const uint8_t *level, Index width, uint32_t *restrict out)
{
    for (Index i = 1; i < width - 1; i++) {
        int32_t across = level[i + 1] - level[i - 1], down = level[i + width] - level[i - width];
        int32_t u = 5 * across + 2 * down, v = 5 * down - 2 * across;
        int32_t octant = (u < 0 ? 4 : 0) | (v < 0 ? 2 : 0) | (abs(u) < abs(v) ? 1 : 0);
        out[i] |= octant << 8 | MIN(abs(across) + abs(down), MAX_STRENGTH) << 16;
    }
}

/* `offsets` is scratch for twelve rows. */
VECTORIZED static void bin_pixels(const uint8_t *hsv, Grid8 grey, bool soft, int16_t *offsets,
                                  uint32_t *pixels)
{
    Index width = grey.columns;
    for (int row = 0; row < 4; row++)
        for (Index column = 0; column < width; column++) {
            int16_t *offset = offsets + 3 * row * width + column;
            offset[0] = dither[row][column % 4];
            offset[width] = dither[(row + 1) % 4][(column + 2) % 4];
            offset[2 * width] = dither[column % 4][row];
        }
    for (Index row = 0; row < grey.rows; row++) {
        uint32_t *out = pixels + row * width;
        if (soft)
            soft_colours(hsv + 3 * row * width, offsets + 3 * (row % 4) * width, width, out);
        else
            hard_colours(hsv + 3 * row * width, width, out);
        if (row > 0 && row < grey.rows - 1)
            add_edges(grey.cells + row * width, width, out);
    }
}

KERNEL(bin_pixels, 3)
{
    IN(uint8_t, hsv, ANY, ANY, 3);
    GRID(Grid8, grey);
    REAL(soft);
    REQUIRE(hsv_shape[0] == grey.rows && hsv_shape[1] == grey.columns,
            "`hsv` and `grey` differ in size");
    SCRATCH(int16_t, offsets, 12 * (Index)grey.columns);
    RESULT(uint32_t, pixels, grey.rows, grey.columns);
    UNLOCKED(grey.rows * grey.columns, bin_pixels(hsv, grey, soft != 0, offsets, pixels));
    return Py_BuildValue("O", pixels_array);
}
