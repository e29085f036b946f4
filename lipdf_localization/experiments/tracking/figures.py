"""Figures 13 to 17 of the paper, drawn for one clip."""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.experiments.charts import panels
from lipdf_localization.experiments.tracking.clips import Clip, centres
from lipdf_localization.experiments.tracking.trials import Result
from lipdf_localization.tracking import TrackerSettings
from lipdf_localization.tracking.appearance import Appearance
from lipdf_localization.tracking.box import ellipse_in, visible_part
from lipdf_localization.tracking.cloud import Cloud
from lipdf_localization.tracking.drawing import annotate
from lipdf_localization.tracking.state import ELLIPSE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LABELS = {
    'direct': 'Direct',
    'lipdf': 'Li-PDF',
    'paper_direct': "Direct, the paper's constants",
    'paper_lipdf': "Li-PDF, the paper's constants",
    'camshift': 'OpenCV CamShift',
    'meanshift': 'OpenCV meanShift',
}
_RUN_UP = 5  # Frames.
_FEWEST_PARTICLES = 1000  # Fewer may be weighed directly, and leave no fulcrums to draw.
_COMPARED = ('direct', 'lipdf')


class _Fit(NamedTuple):
    """One weight update: (M, 4) fulcrums, (N, 7) particles, and their log-likelihoods."""

    fulcrums: Array
    at_fulcrums: Array
    particles: Array
    fitted: Array
    exact: Array


def figures(result: Result, settings: TrackerSettings) -> dict[str, Callable[[], 'Figure']]:
    """Return the figures by name; they show the first seed."""
    fit = functools.cache(lambda: _last_fit(result.clip, settings))
    return {
        'figure13_last_frame': lambda: _last_frame(result),
        'figure14_trajectories': lambda: _trajectories(result),
        'figure15_errors': lambda: _errors(result),
        'figure16_likelihood': lambda: _surface(fit()),
        'figure17_discrepancy': lambda: _discrepancy(fit()),
    }


def _path(result: Result, name: str) -> Array:
    sightings = result.tracks[name][0].sightings
    return centres([[np.nan] * 4 if sighting.lost else sighting.box for sighting in sightings])


def _last_frame(result: Result) -> 'Figure':
    figure, [axes] = panels(f'Figure 13. The last frame of {result.clip.name}, and the path')
    last = result.tracks['lipdf'][0].sightings[-1]
    axes.imshow(annotate(result.clip.frames[-1], last)[..., ::-1])
    axes.plot(*_path(result, 'lipdf').T, color='red')
    axes.set_axis_off()
    return figure


def _trajectories(result: Result) -> 'Figure':
    figure, [axes] = panels('Figure 14. Trajectories, broken where hidden or lost')
    truth = np.where(result.clip.visible[:, None], centres(result.clip.truth), np.nan)
    axes.plot(*truth.T, color='0.8', linewidth=4, label='Truth')
    for name in _COMPARED:
        axes.plot(*_path(result, name).T, linewidth=1, label=LABELS[name])
    axes.set(xlabel='x, px', ylabel='y, px')
    axes.invert_yaxis()
    axes.legend()
    return figure


def _errors(result: Result) -> 'Figure':
    figure, [axes] = panels('Figure 15. Distance from the true centre')
    for name in _COMPARED:
        errors = result.clip.errors(result.tracks[name][0].sightings)
        axes.plot(errors, linewidth=1, label=f'{LABELS[name]}, mean {np.nanmean(errors[1:]):.2f}')
    axes.set(xlabel='Frame', ylabel='Error, px')
    axes.legend()
    return figure


def _last_fit(clip: Clip, settings: TrackerSettings) -> _Fit:
    """Weigh a cloud in the last frame that shows the target, after a short run up to it."""
    before, *run_up = np.flatnonzero(clip.visible)[-_RUN_UP:]
    frame = clip.frames[before]
    ellipse = ellipse_in(visible_part(clip.truth[before], frame.shape[1], frame.shape[0]))
    count = max(settings.particles, _FEWEST_PARTICLES)
    settings = settings.updated({'weight_update': 'lipdf', 'particles': count})
    appearance = Appearance(frame, ellipse, settings)
    cloud = Cloud(ellipse, appearance, frame.shape, settings)
    for index in run_up:
        patch = cloud.update(clip.frames[index])
    particles = cloud.filter.particles
    fitted = cloud.weight_update(particles, patch)
    weighing = getattr(cloud.weight_update, 'last')  # noqa: B009
    exact = appearance.log_likelihood(particles, patch)
    fulcrums = weighing.fulcrums.states[:, ELLIPSE]
    return _Fit(fulcrums, weighing.log_likelihood, particles, fitted, exact)


def _surface(fit: _Fit) -> 'Figure':
    figure, [flat] = panels('Figure 16. The log-likelihood in the last frame')
    flat.remove()
    axes = figure.add_subplot(projection='3d', computed_zorder=False)
    axes.plot_trisurf(
        *fit.fulcrums[:, :2].T, fit.at_fulcrums, cmap='Blues', edgecolor='0.5', lw=0.2
    )
    shown = slice(0, 500)
    label = 'Particles, weighed directly'
    axes.scatter(*fit.particles[shown, :2].T, fit.exact[shown], s=3, color='orange', label=label)
    axes.set(
        xlabel='x, px', ylabel='y, px', title=f'The surface over {len(fit.fulcrums)} fulcrums'
    )
    axes.legend(loc='upper left', fontsize='small')
    return figure


def _discrepancy(fit: _Fit) -> 'Figure':
    figure, (logs, shares) = panels('Figure 17. Fitted against direct, for each particle', 2)
    logs.plot(fit.exact, fit.fitted - fit.exact, '.', markersize=2)
    logs.set(xlabel='Direct log-likelihood', ylabel='Fitted less direct')
    fitted, exact = (np.exp(values - fit.exact.max()) for values in (fit.fitted, fit.exact))
    shares.plot([0, 1], [0, 1], color='0.7')
    shares.plot(exact, fitted, '.', markersize=3)
    shares.set(xlabel='Direct likelihood, of the best', ylabel='Fitted likelihood')
    return figure
