"""Loops over pixels. Arithmetic and look-ups are kept apart, so that arithmetic vectorizes."""

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.backend import kernel
from lipdf_localization.tracking.reference.image import DITHER, FAINT, GREY_CHROMA, MAX_STRENGTH
from lipdf_localization.tracking.template import COLOURS, Template

_int, _index, _real = np.int32, np.uint32, np.float32


@kernel
def bin_pixels(hsv: Array, grey: Array, soft: bool) -> Array:
    """See `reference.bin_pixels`."""
    height, width = grey.shape
    pixels = np.empty((height, width), np.uint32)
    offsets = np.empty((4, 3, width), np.int32)
    for row in range(4):
        for column in range(width):
            offsets[row, 0, column] = DITHER[row, column % 4]
            offsets[row, 1, column] = DITHER[(row + 1) % 4, (column + 2) % 4]
            offsets[row, 2, column] = DITHER[column % 4, row]
    lines = hsv.reshape(height, 3 * width)
    for row in range(height):
        if soft:
            _soft_colours(lines[row], offsets[row % 4], pixels[row])
        else:
            _hard_colours(lines[row], pixels[row])
        if 0 < row < height - 1:
            _add_edges(grey[row - 1], grey[row], grey[row + 1], pixels[row])
    return pixels


@kernel
def _hard_colours(hsv: Array, out: Array) -> None:
    for i in range(len(out)):
        out[i] = (hsv[3 * i + 1] >> 5) * 32 + (hsv[3 * i] >> 5) * 4 + (hsv[3 * i + 2] >> 6)


@kernel
def _soft_colours(hsv: Array, offsets: Array, out: Array) -> None:
    for i in range(len(out)):
        hue, saturation, value = _int(hsv[3 * i]), _int(hsv[3 * i + 1]), _int(hsv[3 * i + 2])
        first, second, third = offsets[0, i], offsets[1, i], offsets[2, i]
        ring = min(max(_int(_int(saturation + 2 * second - 15) >> 5), _int(1)), _int(7))
        shade = min(max(_int(_int(value + 4 * first - 30) >> 6), _int(0)), _int(3))
        coloured = _int(ring * 32 + ((hue + 2 * third) >> 5 & 7) * 4 + shade)
        pale = saturation < _int(16 + 2 * second)
        dim = _int(saturation * value) < _int((GREY_CHROMA + second) * 170)
        out[i] = _int(_int(value + first) >> 4) if pale | dim else coloured


@kernel
def _add_edges(above: Array, level: Array, below: Array, out: Array) -> None:
    for i in range(len(out) - 2):
        across = _int(_int(level[i + 2]) - _int(level[i]))
        down = _int(_int(below[i + 1]) - _int(above[i + 1]))
        u, v = _int(5 * across + 2 * down), _int(5 * down - 2 * across)
        octant = 4 * (u < 0) + 2 * (v < 0) + (abs(u) < abs(v))
        strength = min(_int(abs(across) + abs(down)), _int(MAX_STRENGTH))
        out[i + 1] |= _index(octant << 8 | strength << 16)


@kernel
def histograms(pixels: Array, ellipses: Array, template: Template) -> tuple[Array, Array]:
    """See `reference.histograms`."""
    colours = np.zeros((len(ellipses), template.colour_bins), np.float32)
    edges = np.zeros((len(ellipses), template.edge_bins), np.float32)
    read, bins, weights = _scratch(template)
    for n in range(len(ellipses)):
        _read(pixels, ellipses[n], template, read)
        _divide(colours[n], _count_colours(read, ellipses[n], template, bins, weights, colours[n]))
        _divide(edges[n], _count_edges(read, template, bins, weights, edges[n]))
    return colours, edges


@kernel
def match(pixels: Array, ellipses: Array, template: Template, roots: Array, spill: Array) -> Array:
    """See `reference.match`."""
    cues = np.zeros((len(ellipses), 5))
    parts, whole = np.zeros(template.colour_bins, np.float32), np.zeros(COLOURS, np.float32)
    edges = np.zeros(template.edge_bins, np.float32)
    rows = parts.reshape(-1, COLOURS)
    whole_roots, edge_roots = roots[len(parts) :], roots[len(parts) + COLOURS :]
    second_edge_roots = edge_roots[len(edges) :]
    read, bins, weights = _scratch(template)
    inside = len(template.colour_starts)
    surround = read[inside:]
    for n in range(len(ellipses)):
        _read(pixels, ellipses[n], template, read)
        total = _count_colours(read, ellipses[n], template, bins, weights, parts)
        for row in range(len(rows)):
            for colour in range(len(whole)):
                whole[colour] += rows[row, colour]
        cues[n, 0] = _compare_and_clear(parts, roots) / np.sqrt(total)
        cues[n, 1] = _compare_and_clear(whole, whole_roots) / np.sqrt(total)
        total = _count_edges(read, template, bins, weights, edges)
        first = second = spilt = _real(0)
        for i in range(len(edges)):
            root, edges[i] = np.sqrt(edges[i]), 0
            first += root * edge_roots[i]
            second += root * second_edge_roots[i]
        cues[n, 2], cues[n, 3] = first / np.sqrt(total), second / np.sqrt(total)
        for i in range(len(surround)):
            spilt += spill[np.uint8(surround[i])]
        cues[n, 4] = spilt / inside
    return cues


@kernel
def _scratch(template: Template) -> tuple[Array, Array, Array]:
    count = len(template.x)
    return np.empty(count, np.uint32), np.empty(count, np.uint32), np.empty(count, np.float32)


@kernel
def _read(pixels: Array, ellipse: Array, template: Template, read: Array) -> None:
    height, width = pixels.shape
    x, y, half_width, half_height = ellipse[0], ellipse[1], ellipse[2], ellipse[3]
    across, down, flat = template.x, template.y, pixels.reshape(-1)
    for i in range(len(read)):
        column = min(max(_int(x + half_width * across[i]), _int(0)), _int(width - 1))
        row = min(max(_int(y + half_height * down[i]), _int(0)), _int(height - 1))
        read[i] = row * width + column
    for i in range(len(read)):
        read[i] = flat[read[i]]


@kernel
def _count_colours(
    read: Array, ellipse: Array, template: Template, bins: Array, weights: Array, out: Array
) -> float:
    share = ellipse[2] * ellipse[2] / (ellipse[2] * ellipse[2] + ellipse[3] * ellipse[3])
    x, y, starts = template.x, template.y, template.colour_starts
    total = _real(0)
    for i in range(len(starts)):
        weights[i] = _real(1) - share * x[i] * x[i] - (_real(1) - share) * y[i] * y[i]
        total += weights[i]
        bins[i] = starts[i] + (read[i] & 255)
    for i in range(len(starts)):
        out[bins[i]] += weights[i]
    return float(total)


@kernel
def _count_edges(
    read: Array, template: Template, bins: Array, weights: Array, out: Array
) -> float:
    starts, falloff = template.edge_starts, template.edge_weights
    total = _real(FAINT * len(template.colour_starts))
    for i in range(len(read)):
        weights[i] = falloff[i] * _real(_int(read[i] >> 16))
        total += weights[i]
        bins[i] = starts[i] + (read[i] >> 8 & 255)
    for i in range(len(read)):
        out[bins[i]] += weights[i]
    return float(total)


@kernel
def _divide(histogram: Array, total: float) -> None:
    for i in range(len(histogram)):
        histogram[i] /= _real(total)


@kernel
def _compare_and_clear(histogram: Array, roots: Array) -> float:
    total = _real(0)
    for i in range(len(histogram)):
        total += np.sqrt(histogram[i]) * roots[i]
        histogram[i] = 0
    return float(total)
