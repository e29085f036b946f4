"""Plain scenes for the colour tracker: discs on a mottled grey."""

import math

import cv2
import numpy as np

from support import seeds

RED, BLUE = (0, 0, 255), (230, 60, 20)
RADIUS = 12


def scene(*discs, size=(240, 180)):
    """Return a BGR frame with a disc for each (x, y), (x, y, radius) or (x, y, radius, colour)."""
    mottle = seeds.rng().integers(90, 150, (12, 16), dtype=np.uint8)
    frame = cv2.cvtColor(cv2.resize(mottle, size), cv2.COLOR_GRAY2BGR)
    rows, columns = np.ogrid[: size[1], : size[0]]
    for disc in discs:
        x, y, radius, colour = (*disc, *(RADIUS, RED)[len(disc) - 2 :])
        frame[np.hypot(columns + 0.5 - x, rows + 0.5 - y) <= radius] = colour
    return frame


def box_at(x, y, radius=RADIUS):
    return x - radius, y - radius, 2 * radius, 2 * radius


def is_at(sighting, x, y, within=4.0):
    return not sighting.lost and math.dist(sighting.box.centre, (x, y)) < within
