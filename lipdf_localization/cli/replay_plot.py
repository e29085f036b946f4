"""Draw a replay's path on its map."""

from pathlib import Path

from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from lipdf_localization.cli.replay_log import ReplayLog
from lipdf_localization.errors import InputError
from lipdf_localization.io.maps.drawing import draw_map
from lipdf_localization.mcl.geometry.trajectory import Errors, Trajectory
from lipdf_localization.mcl.occupancy import OccupancyMap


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
    draw_map(axes, occupancy)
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
