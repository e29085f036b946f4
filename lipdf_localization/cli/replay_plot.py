"""Draw a replay's path on its map."""

import math
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D

from lipdf_localization.cli.replay_log import ReplayLog
from lipdf_localization.errors import InputError
from lipdf_localization.mcl.occupancy import FREE, OCCUPIED, OccupancyMap
from lipdf_localization.mcl.trajectory import Errors, Trajectory

_MAX_PIXELS = 1200  # Along a side of the map.


def check_format(path: Path) -> None:
    """Raise `InputError` unless the file's name says how to save a picture."""
    if path.suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise InputError(f'cannot write the plot {path}: name it .png, .pdf or .svg')


def draw(
    occupancy: OccupancyMap, log: ReplayLog, reference: Trajectory | None, errors: Errors | None
) -> Figure:
    """Return the path on the map, above its error in time if there is a reference."""
    figure = Figure(figsize=(9, 9), constrained_layout=True)
    if errors is not None and len(errors.stamps):
        axes, below = figure.subplots(2, gridspec_kw={'height_ratios': (5, 1)})
        below.plot(errors.stamps - log.trajectory.stamps[0], errors.position, '.', markersize=2)
        below.set(xlabel='time (s)', ylabel='error (m)', ylim=(0, None))
        axes.set_title(f'Position RMSE {100 * errors.rmse:.1f} cm')
    else:
        axes = figure.subplots()
    _draw_map(axes, occupancy)
    path = log.trajectory.poses[:, :2]
    axes.plot(*path.T, color='tab:blue', linewidth=1, label='estimate')
    if reference is not None:
        points = reference.poses[:, :2]
        axes.plot(*points.T, '.', color='tab:orange', markersize=2, label='reference')
    if not log.tracking.all():
        axes.plot(*path[~log.tracking].T, 'x', color='tab:red', markersize=4, label='not tracking')
    axes.plot(*path[:1].T, 'o', color='tab:green', label='start')
    axes.set(xlabel='x (m)', ylabel='y (m)', aspect='equal')
    axes.legend(loc='upper right', fontsize='small')
    return figure


def _draw_map(axes: Axes, occupancy: OccupancyMap) -> None:
    """Draw the part that has walls; when shrinking it, keep every wall."""
    solid = occupancy.cells == OCCUPIED
    rows, columns = np.flatnonzero(solid.any(axis=1)), np.flatnonzero(solid.any(axis=0))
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
