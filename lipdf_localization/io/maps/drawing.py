"""Draw a map, and its changes, with Matplotlib."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.transforms import Affine2D

from lipdf_localization.arrays import Array
from lipdf_localization.mapping.changes import APPEARED, GONE, NEW_FLOOR, Refresh
from lipdf_localization.mcl.occupancy import FREE, OCCUPIED, OccupancyMap

_MAX_PIXELS = 1200  # Along a side.
_UNKNOWN = '0.88'
_CHANGES = {  # Later ones are drawn on top.
    NEW_FLOOR: ('new floor', '#fff3c4'),
    GONE: ('gone', '#00b37e'),
    APPEARED: ('appeared', '#e8431a'),
}


def draw_map(axes: Axes, occupancy: OccupancyMap) -> None:
    """Draw the part that has walls, in the map frame; when shrinking it, keep every wall."""
    _draw(axes, occupancy, [(occupancy.cells == OCCUPIED, 'black')])


def draw_changes(axes: Axes, refresh: Refresh) -> None:
    """Draw a refreshed map with its changes in colour, each with an entry for the legend."""
    cells = refresh.grid().cells
    layers = [(cells == value, colour) for value, (_, colour) in _CHANGES.items()]
    layers.insert(1, (refresh.occupancy.cells == OCCUPIED, 'black'))
    _draw(axes, refresh.occupancy, layers)
    for label, colour in reversed(_CHANGES.values()):
        axes.plot([], [], 's', color=colour, label=label)


def _draw(axes: Axes, occupancy: OccupancyMap, layers: list[tuple[Array, str]]) -> None:
    marked = np.logical_or.reduce([mask for mask, _ in layers])
    rows, columns = np.flatnonzero(marked.any(axis=1)), np.flatnonzero(marked.any(axis=0))
    if not len(rows):
        return
    part = np.s_[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    step = math.ceil(max(marked[part].shape) / _MAX_PIXELS)
    is_free = occupancy.cells[part][::step, ::step, None] == FREE
    colours = np.where(is_free, to_rgb('white'), to_rgb(_UNKNOWN))
    for mask, colour in layers:
        shrunk = mask[part]
        for axis in (0, 1):
            shrunk = np.logical_or.reduceat(shrunk, np.arange(0, shrunk.shape[axis], step), axis)
        colours[shrunk] = to_rgb(colour)
    height, width, _ = colours.shape
    x, y, yaw = occupancy.origin
    to_map = Affine2D().scale(step).translate(columns[0], rows[0]).scale(occupancy.resolution)
    to_map.rotate(yaw).translate(x, y)
    axes.set_facecolor(_UNKNOWN)
    image = axes.imshow(colours, origin='lower', extent=(0, width, 0, height))
    image.set_transform(to_map + axes.transData)
    axes.ignore_existing_data_limits = True
    axes.update_datalim(to_map.transform([(0, 0), (width, 0), (0, height), (width, height)]))
    image.sticky_edges.x.clear()
    image.sticky_edges.y.clear()
    axes.margins(0.02)
    axes.autoscale()
