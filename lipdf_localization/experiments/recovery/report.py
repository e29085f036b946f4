"""Run the chosen parts of the recovery benchmark on one log, and lay out the results."""

from collections.abc import Collection
from typing import Any

from lipdf_localization.experiments.recovery.study import (
    BLOCKED,
    KINDS,
    LIMITS,
    NOTICED,
    RUNS,
    TRIALS,
    Study,
)
from lipdf_localization.experiments.recovery.trials import FOUND, GRACE, WRONG
from lipdf_localization.experiments.report import Report, table
from lipdf_localization.experiments.robot_log import RobotLog
from lipdf_localization.mcl import LocalizerSettings, OccupancyMap

_LABELS = {
    'changed_pose': 'changed map, right pose',
    'changed_no_pose': 'changed map, no pose',
    'changed_kidnap': 'changed map, kidnap',
    'blocked': f'{BLOCKED:.0%} blocked',
    'sparse': 'one scan per metre',
    'changed': 'changed map',
}
_SEARCH = (
    'One search of {free_m2:.0f} m² takes {ms:.0f} ms, as long as {direct_weightings:.0f} '
    'direct weightings of 2000 particles.'
)


def report(
    name: str,
    occupancy: OccupancyMap,
    settings: LocalizerSettings,
    log: RobotLog,
    count: int,
    kinds: Collection[str] = KINDS,
    changed: OccupancyMap | None = None,
) -> Report:
    """Measure some of `KINDS`, with ``count`` trials of each kind of trial."""
    study = Study(occupancy, settings, log, changed)
    trials = {kind: study.trials(kind, count) for kind in TRIALS if kind in kinds}
    runs = {kind: study.run(kind) for kind in RUNS if kind in kinds}
    search = study.search() if 'search' in kinds else None
    sections = [
        *(_trials(name, trials) if trials else []),
        *([_runs(runs)] if runs else []),
        *([_SEARCH.format(**search)] if search else []),
    ]
    data = {'log': name, 'trials': trials, 'runs': runs, 'search': search}
    return Report(data, '\n\n'.join(sections))


def _label(kind: str) -> str:
    return _LABELS.get(kind, kind.replace('_', ' '))


def _trials(name: str, rows: dict[str, dict[str, Any]]) -> list[str]:
    follow_up = next(iter(rows.values()))['follow_up_m']
    limits = [limit for limit in LIMITS if limit < follow_up]
    header = ['trial', 'trials', *(f'found in {n} m' if n == 0 else f'{n} m' for n in limits)]
    header += ['median (m)', f'reported in {NOTICED:g} m', 'false jumps', 'tracked wrong']
    lines = [
        [
            _label(kind),
            row['trials'],
            *(row['found_by_m'][limit] for limit in limits),
            f'{row["found_m_median"]:.1f}' if row['trials'] else '',
            row['noticed'] if kind.endswith('kidnap') else '',
            row['false_jumps'],
            row['tracked_wrong'],
        ]
        for kind, row in rows.items()
    ]
    return [
        f'Trials on {name}, each followed for {follow_up:.0f} m. Lengths in the table are travel.',
        table(header, lines),
        f'Found: within {FOUND} m of the truth, to stay. Tracked wrong: ever tracking over '
        f'{WRONG:g} m off, but for the first {GRACE:g} m after a kidnap or a wrong pose.',
    ]


def _runs(rows: dict[str, dict[str, float]]) -> str:
    header = ['whole log', 'RMSE (cm)', 'worst (cm)', 'false jumps', 'not tracking']
    return table(
        [*header, f'tracking over {FOUND} m off'],
        (
            [
                _label(kind),
                f'{100 * row["rmse_m"]:.1f}',
                f'{100 * row["max_error_m"]:.0f}',
                row['false_jumps'],
                f'{row["not_tracking"]:.2%}',
                f'{row["tracking_off"]:.2%}',
            ]
            for kind, row in rows.items()
        ),
    )
