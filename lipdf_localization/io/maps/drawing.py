"""Draw a map with Matplotlib."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Affine2D

from lipdf_localization.mcl.occupancy import FREE, OCCUPIED, OccupancyMap

_MAX_PIXELS = 1200  # Along a side.


def draw_map(axes: Axes, occupancy: OccupancyMap) -> None:
    """Draw the part that has walls, in the map frame; when shrinking it, keep every wall."""
    solid = occupancy.cells == OCCUPIED
    rows, columns = np.flatnonzero(solid.any(axis=1)), np.flatnonzero(solid.any(axis=0))
    if not len(rows):
        return
    part = np.s_[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    solid = solid[part]
    step = math.ceil(max(solid.shape) / _MAX_PIXELS)
    for axis in (0, 1):
        solid = np.logical_or.reduceat(solid, np.arange(0, solid.shape[axis], step), axis)
    shades = np.where(occupancy.cells[part][::step, ::step] == FREE, 1.0, 0.88)
    shades[solid] = 0.0
    height, width = shades.shape
    x, y, yaw = occupancy.origin
    to_map = Affine2D().scale(step).translate(columns[0], rows[0]).scale(occupancy.resolution)
    to_map.rotate(yaw).translate(x, y)
    axes.set_facecolor('0.88')
    image = axes.imshow(
        shades, 'gray', vmin=0, vmax=1, origin='lower', extent=(0, width, 0, height)
    )
    image.set_transform(to_map + axes.transData)
    axes.ignore_existing_data_limits = True
    axes.update_datalim(to_map.transform([(0, 0), (width, 0), (0, height), (width, height)]))
    image.sticky_edges.x.clear()
    image.sticky_edges.y.clear()
    axes.margins(0.02)
    axes.autoscale()
