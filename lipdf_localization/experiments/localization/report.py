"""The localization experiment as JSON, and as Tables II and III beside the paper's."""

import dataclasses
from collections.abc import Callable
from typing import Any

from lipdf_localization.experiments.localization import figures
from lipdf_localization.experiments.localization.filters import LABELS, Setup
from lipdf_localization.experiments.localization.trials import (
    BEAMS,
    FILTERS,
    PAPER_COUNTS,
    SIDES,
    Plan,
    Score,
)
from lipdf_localization.experiments.repeats import Interval
from lipdf_localization.experiments.report import Report, table

# Tables II and III as published: by beams and filter, the seconds at each of `PAPER_COUNTS`.
PUBLISHED = {
    (36, 'sir'): (0.593, 3.668, 10.078),
    (36, 'gpf'): (0.594, 3.654, 9.5165),
    (36, 'lipdf_xy'): (0.787, 2.140, 4.1419),
    (180, 'sir'): (3.417, 20.937, 50.768),
    (180, 'gpf'): (3.566, 15.707, 47.321),
    (180, 'lipdf_xy'): (3.806, 6.547, 11.871),
}

_Scores = dict[Setup, Score]


def report(plan: Plan, scores: _Scores) -> Report:
    """Present what `trials.measure` found."""
    tables = {
        beams: [Setup(name, count, beams) for count in plan.counts for name in FILTERS]
        for beams in BEAMS
    }
    ungated = [setup for setup in scores if not setup.gated]
    looped = [setup for setup in scores if not setup.vectorized]
    data = {
        **dataclasses.asdict(plan),
        **_numbers(scores, [setup for setups in tables.values() for setup in setups]),
        'error_m_by_fulcrums': {
            count: {
                side**2: scores[Setup('lipdf_xy', count, BEAMS[0], side)].error.mean
                for side in SIDES
            }
            for count in plan.counts
        },
        'ungated': _numbers(scores, ungated),
        'looped': _numbers(scores, looped),
    }
    sections = {
        'Table II': tables[BEAMS[0]],
        'Table III': tables[BEAMS[1]],
        'Without the gate on equation 41': ungated,
        'Casting from one pose at a time': looped,
    }
    text = [
        f'CPU time for the 24 stops on the {plan.backend} ray caster, and the mean error from '
        'stop 3 on, with 95% confidence intervals.',
        *(_section(title, scores, setups) for title, setups in sections.items() if setups),
    ]
    drawings = {
        'figure_09': lambda: figures.draw_world(plan),
        'figure_10': lambda: figures.draw_fits(plan),
        'figure_11': lambda: figures.draw_errors(plan, scores),
        'figure_12': lambda: figures.draw_fulcrum_counts(plan, scores),
    }
    return Report(data, '\n\n'.join(text), drawings)


def _speedup(scores: _Scores, setup: Setup) -> float:
    return scores[setup._replace(name='sir')].seconds.mean / scores[setup].seconds.mean


def _numbers(scores: _Scores, setups: list[Setup]) -> dict[str, Any]:
    """Return each quantity by beams, filter and particle count."""
    quantities: dict[str, Callable[[Setup], Any]] = {
        'seconds': lambda setup: scores[setup].seconds.mean,
        'seconds_ci95': lambda setup: scores[setup].seconds.margin,
        'speedup': lambda setup: _speedup(scores, setup),
        'error_m': lambda setup: scores[setup].error.mean,
        'error_m_ci95': lambda setup: scores[setup].error.margin,
        'error_m_by_stop': lambda setup: scores[setup].errors_by_stop,
        'rays': lambda setup: scores[setup].rays,
    }
    numbers: dict[str, Any] = {}
    for key, quantity in quantities.items():
        for setup in setups:
            by_filter = numbers.setdefault(key, {}).setdefault(setup.beams, {})
            by_filter.setdefault(setup.name, {})[setup.particles] = quantity(setup)
    return numbers


def _section(title: str, scores: _Scores, setups: list[Setup]) -> str:
    header = ['Beams', 'N', 'Filter', 'Time, ms', 'Speed-up', "Paper's", 'Rays', 'Error, cm']
    rows = [
        [
            setup.beams,
            setup.particles,
            LABELS[setup.name],
            f'{_scaled(scores[setup].seconds, 1000):.0f}',
            f'{_speedup(scores, setup):.2f}',
            _published_speedup(setup),
            f'{scores[setup].rays / scores[setup._replace(name="sir")].rays:.0%}',
            f'{_scaled(scores[setup].error, 100):.1f}',
        ]
        for setup in setups
    ]
    return f'{title} (trials: {scores[setups[0]].trials})\n\n{table(header, rows)}'


def _scaled(interval: Interval, factor: float) -> Interval:
    return Interval(interval.mean * factor, interval.margin * factor)


def _published_speedup(setup: Setup) -> str:
    seconds = PUBLISHED.get((setup.beams, setup.name))
    index = PAPER_COUNTS.index(setup.particles)
    return f'{PUBLISHED[setup.beams, "sir"][index] / seconds[index]:.2f}' if seconds else ''
