"""The tables of the tracking experiment."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from lipdf_localization.backend import resolve_backend
from lipdf_localization.experiments.report import Report, table
from lipdf_localization.experiments.tracking.figures import LABELS, figures
from lipdf_localization.experiments.tracking.trials import Plan, Result, score
from lipdf_localization.tracking import TrackerSettings

_COLUMNS = {
    'inside': ('Centre in true box', '.1%'),
    'error_px': ('Mean error, px', '.2f'),
    'overlap': ('Mean overlap', '.3f'),
    'false_share': ('Tracked, but off', '.1%'),
    'reported_share': ('On it, and tracked', '.1%'),
    'update_ms_mean': ('Mean time, ms', '.2f'),
}


def report(plan: Plan, results: Sequence[Result], settings: TrackerSettings) -> Report:
    """Return the numbers and tables of every clip, and the figures of the first."""
    backend = resolve_backend(settings.backend)
    data: dict[str, Any] = {'backend': backend, 'seeds': plan.seeds, 'videos': {}}
    sections = [f'Colour tracking with the {backend} backend; medians of {plan.seeds} seed(s).']
    for clip, tracks, milliseconds, overlaps in results:
        scores = {name: score(clip, runs) for name, runs in tracks.items()}
        speedup = {n: milliseconds['direct'][n] / milliseconds['lipdf'][n] for n in plan.counts}
        data['videos'][clip.name] = {
            'frames': len(clip.frames),
            'trackers': scores,
            'update_ms': milliseconds,
            'speedup': speedup,
            'overlap': dict(overlaps),
        }
        height, width = clip.frames[0].shape[:2]
        sections += [
            f'## {clip.name}: {len(clip.frames)} frames of {width} x {height}',
            _accuracy_table(scores),
            'Table IV. Median CPU time of a whole update, in ms, by the number of particles:',
            _speed_table(milliseconds, speedup),
            'The mean overlap in those runs, to compare times at equal accuracy:',
            table(
                ['Particles', *map(str, plan.counts)],
                [
                    [LABELS[name], *map('{:.3f}'.format, row.values())]
                    for name, row in overlaps.items()
                ],
            ),
        ]
    drawn = figures(results[0], settings.updated({'random_seed': plan.first_seed}))
    return Report(data, '\n\n'.join(sections), drawn)


def _accuracy_table(scores: Mapping[str, Mapping[str, float]]) -> str:
    header = ['Tracker', *(title for title, _ in _COLUMNS.values())]
    rows = [
        [LABELS[name], *(format(run[key], style) for key, (_, style) in _COLUMNS.items())]
        for name, run in scores.items()
    ]
    if 'lost_after' in scores['lipdf']:
        header += ['Frames until lost', 'Frames until found']
        for row, figures_of in zip(rows, scores.values(), strict=True):
            delays = figures_of['lost_after'], figures_of['found_after']
            row += ['never' if math.isinf(delay) else f'{delay:g}' for delay in delays]
    return table(header, rows)


def _speed_table(
    milliseconds: Mapping[str, Mapping[int, float]], speedup: Mapping[int, float]
) -> str:
    rows = [
        [LABELS[name], *(f'{time:.2f}' for time in times.values())]
        for name, times in milliseconds.items()
    ]
    rows.insert(2, ['Direct / Li-PDF', *(f'{ratio:.1f}' for ratio in speedup.values())])
    return table(['Particles', *map(str, speedup)], rows)
