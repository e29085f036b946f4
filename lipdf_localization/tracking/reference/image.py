"""Loops over pixels.

A binned image is (H, W) uint32: each pixel's colour bin in the lowest byte, its edge direction
in the second, and its edge strength in the third. Ellipses are (N, 4) float32: the centre's x
and y and the half axes, in that image's pixels. Points beyond the image read its border.
"""

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.tracking.constants import COLOURS, DITHER, FAINT, GREY_CHROMA, MAX_STRENGTH
from lipdf_localization.tracking.template import Template

_DITHER = np.array(DITHER, dtype=np.int32)
_BATCH = 65_536  # Points read at once: few enough to stay in the processor's cache.


def bin_pixels(hsv: Array, grey: Array, soft: bool) -> Array:
    """Return the binned image of an (H, W, 3) HSV image, with hues up to 255, and its grey."""
    level = grey.astype(np.int32)
    across, down = np.zeros_like(level), np.zeros_like(level)
    across[1:-1, 1:-1] = level[1:-1, 2:] - level[1:-1, :-2]
    down[1:-1, 1:-1] = level[2:, 1:-1] - level[:-2, 1:-1]
    # Turned by 22 degrees, so that upright and level edges lie in the middle of an octant.
    u, v = 5 * across + 2 * down, 5 * down - 2 * across
    octant = 4 * (u < 0) + 2 * (v < 0) + (np.abs(u) < np.abs(v))
    strength = np.minimum(np.abs(across) + np.abs(down), MAX_STRENGTH)
    return (_colour_bins(hsv, soft) | octant << 8 | strength << 16).astype(np.uint32)


def _colour_bins(hsv: Array, soft: bool) -> Array:
    hue, saturation, value = (hsv[..., channel].astype(np.int32) for channel in range(3))
    if not soft:
        return saturation // 32 * 32 + hue // 32 * 4 + value // 64
    rows, columns = np.ogrid[: hsv.shape[0], : hsv.shape[1]]
    first, second = _DITHER[rows % 4, columns % 4], _DITHER[(rows + 1) % 4, (columns + 2) % 4]
    third = _DITHER[columns % 4, rows % 4]
    coloured = (
        np.clip((saturation + 2 * second - 15) // 32, 1, 7) * 32
        + (hue + 2 * third) // 32 % 8 * 4
        + np.clip((value + 4 * first - 30) // 64, 0, 3)
    )
    # Greys have no use for hue, so they spend the first saturation's bins on brightness.
    is_grey = (saturation < 16 + 2 * second) | (saturation * value < (GREY_CHROMA + second) * 170)
    return np.where(is_grey, (value + first) // 16, coloured)


def histograms(pixels: Array, ellipses: Array, template: Template) -> tuple[Array, Array]:
    """Return the colour histograms (equations 43 to 46) and the edge histograms of ellipses.

    They are (N, colour_bins) and (N, edge_bins) float32. Each row of the first sums to one; a
    row of the second sums to nearly one, unless the region is flat.
    """
    return _count(_read(pixels, ellipses, template), ellipses, template)


def match(pixels: Array, ellipses: Array, template: Template, roots: Array, spill: Array) -> Array:
    """Return the (N, 5) cues that compare ellipses with a model.

    Four are Bhattacharyya coefficients (equation 52): for the colours part by part, for the
    colours of the whole, and twice for the edges. ``roots`` holds the roots of the model's four
    histograms, end to end. The last is the surround's mean of ``spill``, one value per colour.
    """
    inside = len(template.colour_starts)
    starts = np.cumsum([0, template.colour_bins, COLOURS, template.edge_bins])
    cues = np.empty((len(ellipses), 5))
    size = max(1, _BATCH // len(template.x))
    for start in range(0, len(ellipses), size):
        batch = slice(start, start + size)
        read = _read(pixels, ellipses[batch], template)
        parts, edges = _count(read, ellipses[batch], template)
        whole = parts.reshape(len(read), -1, COLOURS).sum(axis=1)
        terms = np.sqrt(np.hstack([parts, whole, edges, edges])) * roots
        cues[batch, :4] = np.add.reduceat(terms, starts, axis=1)
        cues[batch, 4] = spill.take(read[:, inside:] & 255).sum(axis=1) / inside
    return cues


def _read(pixels: Array, ellipses: Array, template: Template) -> Array:
    height, width = pixels.shape
    x, y, half_width, half_height = ellipses.T[:, :, None]
    columns = np.clip(x + half_width * template.x, 0, width - 1).astype(np.int32)
    rows = np.clip(y + half_height * template.y, 0, height - 1).astype(np.int32)
    return pixels.take(rows * width + columns)


def _count(read: Array, ellipses: Array, template: Template) -> tuple[Array, Array]:
    inside = len(template.colour_starts)
    squares = ellipses[:, 2:] ** 2
    share = squares[:, :1] / squares.sum(axis=1, keepdims=True)
    kernel = 1 - share * template.x[:inside] ** 2 - (1 - share) * template.y[:inside] ** 2
    colours = _sum(template.colour_starts + (read[:, :inside] & 255), kernel, template.colour_bins)
    strength = template.edge_weights * (read >> 16).astype(np.float32)
    edges = _sum(template.edge_starts + (read >> 8 & 255), strength, template.edge_bins)
    return (
        colours / kernel.sum(axis=1, keepdims=True),
        edges / (strength.sum(axis=1, keepdims=True) + FAINT * inside),
    )


def _sum(bins: Array, weights: Array, length: int) -> Array:
    """Return one histogram of that length for each row of bins and weights."""
    rows = length * np.arange(len(bins))[:, None]
    sums = np.bincount((bins + rows).ravel(), weights.ravel(), length * len(bins))
    return sums.reshape(-1, length).astype(np.float32)
