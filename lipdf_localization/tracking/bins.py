"""Sort pixels into histogram bins, by colour and by the direction of their edge.

This is the reference that `kernels` is tested against.
"""

import numpy as np

from lipdf_localization.arrays import Array

COLOUR_BINS = 256  # 8 hues x 8 saturations x 4 values.
EDGE_BINS = 16  # 8 directions and one bin for no edge, padded to a vector's length.
NO_EDGE = 8

# The hue of a pixel whose channels differ by less than this many levels is mostly noise.
GREY_CHROMA = 10
# Added before rounding down, these offsets send a colour to either neighbouring bin in
# proportion to its nearness. A small change of light then makes a small change of histogram.
DITHER = np.array([[0, 8, 2, 10], [12, 4, 14, 6], [3, 11, 1, 9], [15, 7, 13, 5]], dtype=np.int32)
EDGE_FLOOR = 4
EDGE_REL = 0.5


def colour_bins(hsv: Array, soft: bool) -> Array:
    """Return the (H, W) uint8 bins of an (H, W, 3) HSV image whose hues run from 0 to 255."""
    hue, saturation, value = (hsv[..., channel].astype(np.int32) for channel in range(3))
    if not soft:
        return (saturation // 32 * 32 + hue // 32 * 4 + value // 64).astype(np.uint8)
    rows, columns = np.ogrid[: hsv.shape[0], : hsv.shape[1]]
    first, second = DITHER[rows % 4, columns % 4], DITHER[(rows + 1) % 4, (columns + 2) % 4]
    third = DITHER[columns % 4, rows % 4]
    coloured = (
        np.clip((saturation + 2 * second - 15) // 32, 1, 7) * 32
        + (hue + 2 * third) // 32 % 8 * 4
        + np.clip((value + 4 * first - 30) // 64, 0, 3)
    )
    # Greys have no use for hue, so they spend the first saturation's bins on brightness.
    grey = (value + first) // 16
    is_grey = (saturation < 16 + 2 * second) | (saturation * value < (GREY_CHROMA + second) * 170)
    return np.where(is_grey, grey, coloured).astype(np.uint8)


def edge_bins(grey: Array, threshold: int) -> Array:
    """Return the (H, W) uint8 edge bins of a grey image: the octant of each strong gradient."""
    level = grey.astype(np.int32)
    across, down = np.zeros_like(level), np.zeros_like(level)
    across[1:-1, 1:-1] = level[1:-1, 2:] - level[1:-1, :-2]
    down[1:-1, 1:-1] = level[2:, 1:-1] - level[:-2, 1:-1]
    # Turned by 22 degrees, so that upright and level edges lie in the middle of an octant.
    u, v = 5 * across + 2 * down, 5 * down - 2 * across
    octant = 4 * (u < 0) + 2 * (v < 0) + (np.abs(u) < np.abs(v))
    return np.where(np.abs(across) + np.abs(down) > threshold, octant, NO_EDGE).astype(np.uint8)
