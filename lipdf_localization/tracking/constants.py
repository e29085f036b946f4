"""Numbers that both back ends must agree on.

The build makes each one, and those of `state`, a macro of the C loops. So neither module may
import anything outside the standard library.
"""

COLOURS = 256  # 8 hues x 8 saturations x 4 values.
# The hue of a pixel whose channels differ by less than about this many levels is mostly noise.
GREY_CHROMA = 10
# Added before rounding down, these offsets send a colour to either neighbouring bin in
# proportion to its nearness. A small change of light then makes a small change of histogram.
DITHER = (0, 8, 2, 10), (12, 4, 14, 6), (3, 11, 1, 9), (15, 7, 13, 5)
# Capped, so that a few harsh edges behind the target do not outvote its own.
MAX_STRENGTH = 32
# Counted into the sum of strengths for every point, so that faint noise matches nothing.
FAINT = 0.5
