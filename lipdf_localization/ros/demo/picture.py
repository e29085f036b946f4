"""The demo's picture: the paths on the map, the filter close up, and the error."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from lipdf_localization.io.maps.drawing import draw_map
from lipdf_localization.mcl.geometry.trajectory import Errors
from lipdf_localization.mcl.occupancy import OccupancyMap
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.ros.demo.recording import Recording
from lipdf_localization.sim.crowd import RADIUS

_TRUTH, _ESTIMATE = '#8fd19e', '#1552b0'


def draw(occupancy: OccupancyMap, run: Recording, errors: Errors) -> Figure:
    """Return the picture of a run."""
    figure = Figure(figsize=(12, 5.9), constrained_layout=True)
    grid = figure.add_gridspec(2, 2, width_ratios=(2.7, 1), height_ratios=(2.2, 1))
    _draw_paths(figure.add_subplot(grid[:, 0]), occupancy, run)
    _draw_filter(figure.add_subplot(grid[0, 1]), run)
    axes = figure.add_subplot(grid[1, 1])
    axes.plot(errors.stamps - run.truth.stamps[0], 100 * errors.position, color=_ESTIMATE, lw=0.8)
    axes.set(xlabel='time (s)', ylabel='error (cm)', ylim=(0, max(5, axes.get_ylim()[1])))
    axes.set_title(f'Position RMSE {100 * errors.rmse:.1f} cm')
    return figure


def _draw_paths(axes: Axes, occupancy: OccupancyMap, run: Recording) -> None:
    draw_map(axes, occupancy)
    # The recording may have joined either topic late, so the two are tied at a common moment.
    first = np.array([max(run.truth.stamps[0], run.odometry.stamps[0])])
    start, wheels = (Pose(*path.at(first)[0]) for path in (run.truth, run.odometry))
    end = Pose(*run.truth.poses[-1])
    reckoned = start.compose(wheels.inverse()).transform(run.odometry.poses[:, :2])
    axes.plot(*run.truth.poses.T[:2], color=_TRUTH, linewidth=5, label='truth')
    axes.plot(*run.estimate.poses.T[:2], color=_ESTIMATE, linewidth=1.2, label='estimate')
    axes.plot(*reckoned.T, '--', color='0.45', linewidth=1, label='odometry alone')
    axes.plot(*end.transform(run.scan.end_points()).T, '.', color='tab:red', ms=3, label='scan')
    for index, centre in enumerate(run.obstacles):
        label = None if index else 'unmapped obstacle'
        axes.add_patch(Circle(centre, RADIUS, color='tab:orange', label=label))
    axes.plot(start.x, start.y, 'o', color=_ESTIMATE, markerfacecolor='white', label='start')
    axes.plot(end.x, end.y, 'o', color=_ESTIMATE)
    axes.set(xlabel='x (m)', ylabel='y (m)', title='Found with no initial pose, then tracked')
    axes.set_aspect('equal', adjustable='datalim')
    axes.margins(0.03)
    axes.legend(loc='upper center', bbox_to_anchor=(0.5, -0.1), ncol=6, frameon=False)


def _draw_filter(axes: Axes, run: Recording) -> None:
    truth = run.truth.poses[np.abs(run.truth.stamps - run.cloud_stamp).argmin(), :2]
    particles, fulcrums = (100 * (points - truth) for points in (run.particles, run.fulcrums))
    axes.scatter(
        particles[:, 0], particles[:, 1], s=3, color='0.35', linewidths=0, label='particles'
    )
    x, y = fulcrums.T
    axes.scatter(x, y, s=45, c=run.fulcrum_colours, marker='s', label='fulcrums')
    axes.plot(0, 0, 'X', color=_TRUTH, markeredgecolor='black', markersize=9, label='truth')
    axes.margins(0.3)
    axes.set_aspect('equal', adjustable='datalim')
    axes.set(xlabel='x (cm)', ylabel='y (cm)', title='One update; red is likely')
    axes.legend(loc='upper center', ncol=3, fontsize='small', columnspacing=0.6, handletextpad=0)
