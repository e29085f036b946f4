"""Figures 9 to 12 of the paper, from our world."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.experiments.charts import draw_intervals, panels
from lipdf_localization.experiments.localization.filters import LABELS, Setup, build, planar_update
from lipdf_localization.experiments.localization.model import GATE
from lipdf_localization.experiments.localization.trials import (
    BEAMS,
    FILTERS,
    SIDES,
    Plan,
    Score,
    shared_robot,
    stops,
)
from lipdf_localization.experiments.localization.world import SIZE
from lipdf_localization.filters.weights import normalize
from lipdf_localization.fitting import Weighing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN = Setup('lipdf_xy', 500, BEAMS[0])


class _Snapshot(NamedTuple):
    stop: int
    particles: Array
    weighing: Weighing
    excess: Array  # Each particle's fitted weight less its direct one.


def _snapshots(plan: Plan) -> list[_Snapshot]:
    robot, seed, snapshots = shared_robot(plan.backend), plan.first_seed, []
    update = planar_update(robot.log_likelihood, _SHOWN)
    estimator = build(robot, _SHOWN, update, seed)
    for stop, sweep in enumerate(stops(estimator, *robot.drive(_SHOWN.beams, GATE, seed)), 1):
        cloud = estimator.particles
        excess = normalize(update(cloud, sweep)) - normalize(robot.log_likelihood(cloud, sweep))
        snapshots.append(_Snapshot(stop, cloud, update.last, excess))
    return snapshots


def draw_world(plan: Plan) -> 'Figure':
    """Draw Figure 9."""
    figure, [axes] = panels('Figure 9: the path, and the particles at stops 1 and 2')
    robot = shared_robot(plan.backend)
    extent = (0.0, SIZE[0], 0.0, SIZE[1])
    axes.imshow(robot.occupancy.cells, 'Greys', origin='lower', extent=extent, vmax=150)
    axes.plot(*robot.path[:, :2].T, 's-', color='C0', fillstyle='none', linewidth=0.8)
    for snapshot, colour in zip(_snapshots(plan), ('C1', 'k'), strict=False):
        axes.plot(*snapshot.particles[:, :2].T, '.', color=colour, markersize=1.5)
    for letter, pose in (('S', robot.path[0]), ('T', robot.path[-1])):
        axes.annotate(
            letter, pose[:2], (0, 15 if letter == 'S' else 7), textcoords='offset points'
        )
    axes.set(xlabel='x, m', ylabel='y, m')
    return figure


def draw_fits(plan: Plan) -> 'Figure':
    """Draw Figure 10, at two stops where the fit was used."""
    figure, axes = panels(f'Figure 10: N = {_SHOWN.particles}, M = {_SHOWN.side**2}', 2, 3)
    fitted = [snapshot for snapshot in _snapshots(plan) if not snapshot.weighing.fallback]
    for column, snapshot in enumerate(fitted[len(fitted) // 4 :: len(fitted) // 2 or 1][:2]):
        cloud, flat, excess = axes[column::2]
        surface = figure.add_subplot(flat.get_subplotspec(), projection='3d')
        flat.remove()
        _draw_fit(snapshot, cloud, surface)
        limit = np.abs(snapshot.excess).max()
        x, y, _ = snapshot.particles.T
        dots = excess.scatter(x, y, 8, snapshot.excess, cmap='coolwarm', vmin=-limit, vmax=limit)
        excess.set(xlabel='x, m', ylabel='y, m', xlim=cloud.get_xlim(), ylim=cloud.get_ylim())
        figure.colorbar(dots, ax=excess, label='Fitted less direct weight', location='bottom')
    return figure


def _draw_fit(snapshot: _Snapshot, cloud: Any, surface: Any) -> None:
    _, fulcrums, values, _ = snapshot.weighing
    assert fulcrums is not None and values is not None
    cloud.plot(*snapshot.particles[:, :2].T, 'k.', markersize=2, label='Particles')
    cloud.plot(*fulcrums.points.T, '+', color='C0', label='Fulcrums')
    cloud.set(title=f'Stop {snapshot.stop}', xlabel='x, m', ylabel='y, m')
    cloud.legend(loc='upper right')
    columns = (*fulcrums.points.T, np.exp(values - values.max()))
    surface.plot_surface(*(c.reshape(_SHOWN.side, -1) for c in columns), cmap='viridis')
    surface.set(xlabel='x, m', ylabel='y, m', title='Li-PDF, scaled to its peak')
    surface.locator_params(nbins=3)


def draw_errors(plan: Plan, scores: dict[Setup, Score]) -> 'Figure':
    """Draw Figure 11."""
    figure, panel = panels(f'Figure 11: error by stop, {BEAMS[0]} beams', len(plan.counts))
    for axes, count in zip(panel, plan.counts, strict=True):
        for name in FILTERS:
            errors = scores[Setup(name, count, BEAMS[0])].errors_by_stop
            axes.plot(np.arange(len(errors)) + 1, errors, '.-', label=LABELS[name])
        axes.set(title=f'N = {count}', xlabel='Stop')
        axes.grid(True, alpha=0.3)
    for axes in panel[1:]:
        axes.sharey(panel[0])
    panel[0].autoscale()
    panel[0].set(ylabel='Mean distance to the truth, m', ylim=(0.0, None))
    panel[0].legend(loc='lower center', ncol=2, fontsize='small')
    return figure


def draw_fulcrum_counts(plan: Plan, scores: dict[Setup, Score]) -> 'Figure':
    """Draw Figure 12."""
    figure, [axes] = panels(f"Figure 12: the paper's Li-PDF, {BEAMS[0]} beams")
    for count in plan.counts:
        line = {side**2: scores[Setup('lipdf_xy', count, BEAMS[0], side)].error for side in SIDES}
        draw_intervals(axes, f'N = {count}', line)
    axes.set(xlabel='Fulcrums', ylabel='Mean error, stops 3 to 24, m', ylim=(0.0, None))
    axes.legend()
    return figure
