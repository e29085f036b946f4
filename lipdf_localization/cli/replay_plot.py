"""Draw a replay's path on its map, and its states and errors in time."""

import io
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from lipdf_localization.cli.replay_log import ReplayLog
from lipdf_localization.errors import InputError
from lipdf_localization.io.files import replace_file
from lipdf_localization.io.maps.drawing import draw_changes, draw_map
from lipdf_localization.mapping import Refresh
from lipdf_localization.mcl.estimate import State
from lipdf_localization.mcl.geometry.trajectory import Errors, Trajectory
from lipdf_localization.mcl.occupancy import OccupancyMap

_COLOURS = {
    State.TRACKING: 'tab:blue',
    State.COASTING: 'goldenrod',
    State.AMBIGUOUS: 'tab:purple',
    State.LOST: 'tab:red',
    State.SEARCHING: 'tab:gray',
}


def check_format(path: Path) -> None:
    """Raise `InputError` unless the file's name says how to save a picture."""
    if path.suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise InputError(f'cannot write the plot {path}: name it .png, .pdf or .svg')


def save(figure: Figure, path: Path) -> None:
    """Write a picture. Left to itself, Matplotlib hides a full disk behind errors of its own."""
    content = io.BytesIO()
    figure.savefig(content, format=path.suffix[1:].lower(), dpi=120)
    with replace_file(path) as scratch:
        scratch.write_bytes(content.getvalue())


def draw(
    occupancy: OccupancyMap,
    log: ReplayLog,
    reference: Trajectory | None,
    errors: Errors | None,
    refresh: Refresh | None = None,
) -> Figure:
    """Return the path and any changes on the map, above the states and any errors in time."""
    figure = Figure(figsize=(9, 9), constrained_layout=True)
    if errors is not None and not len(errors.stamps):
        errors = None
    ratios = 5, 0.2 if errors is None else 1
    axes, below = figure.subplots(2, gridspec_kw={'height_ratios': ratios})
    if refresh:
        draw_changes(axes, refresh)
    else:
        draw_map(axes, occupancy)
    _draw_path(axes, log, reference)
    _draw_times(below, log, errors)
    if errors is not None:
        below.set_title(f'Position RMSE {100 * errors.rmse:.1f} cm', fontsize='medium')
    return figure


def _draw_path(axes: Axes, log: ReplayLog, reference: Trajectory | None) -> None:
    stamps, poses = log.trajectory
    path = poses[:, :2]
    jumps = np.flatnonzero(np.isin(stamps, [stamp for stamp, _ in log.jumps]))
    for state, colour in _COLOURS.items():
        if not (shown := log.is_in(state)).any():
            continue
        if state is State.TRACKING:
            line = np.insert(np.where(shown[:, None], path, np.nan), jumps, np.nan, axis=0)
            axes.plot(*line.T, color=colour, linewidth=1, label=state.value)
        else:
            axes.plot(*path[shown].T, '.', color=colour, markersize=4, label=state.value)
    if reference is not None:
        points = reference.poses[:, :2]
        axes.plot(*points.T, '.', color='tab:cyan', markersize=1.5, label='reference')
    if log.jump_ends:
        legs = np.array([(a[:2], b[:2], (np.nan, np.nan)) for a, b in log.jump_ends])
        x, y = legs.reshape(-1, 2).T
        axes.plot(x, y, 'X--', color='magenta', markevery=(1, 3), linewidth=1, label='jump')
    axes.plot(*path[:1].T, 'o', color='navy', label='start')
    axes.set(xlabel='x (m)', ylabel='y (m)', aspect='equal')
    axes.legend(loc='lower center', bbox_to_anchor=(0.5, 1), ncol=5, fontsize='small')


def _draw_times(axes: Axes, log: ReplayLog, errors: Errors | None) -> None:
    stamps = log.trajectory.stamps
    first = stamps[0] if len(stamps) else 0.0
    ends = np.append(stamps, stamps[-1:]) - first
    for state, colour in _COLOURS.items():
        edges = np.flatnonzero(np.diff(log.is_in(state), prepend=False, append=False))
        strength = 0.15 if state is State.TRACKING else 0.5
        for start, end in ends[edges].reshape(-1, 2):
            axes.axvspan(start, end, color=colour, alpha=strength, linewidth=0.5)
    for stamp, _ in log.jumps:
        axes.axvline(stamp - first, color='magenta', linestyle='--', linewidth=1)
    axes.set(xlabel='time from the first pose (s)', xmargin=0)
    if errors is None:
        axes.set(ylabel='state', yticks=[])
    else:
        axes.plot(errors.stamps - first, errors.position, '.', color='black', markersize=2)
        axes.set(ylabel='error (m)', ylim=(0, None))
