"""Run every trial of search and recovery on one log, and lay out the results."""

import dataclasses
import math
import time
from collections.abc import Iterable
from typing import Any

import numpy as np
from tqdm import tqdm

from lipdf_localization.errors import InputError
from lipdf_localization.experiments.recovery import trials
from lipdf_localization.experiments.report import Report, table
from lipdf_localization.experiments.robot_log import RobotLog, poses_of
from lipdf_localization.experiments.speed import Case
from lipdf_localization.mcl import Estimate, Localizer, LocalizerSettings, OccupancyMap, State
from lipdf_localization.mcl.localizer import warm_up
from lipdf_localization.mcl.occupancy import FREE

_NOTICED = 2.0  # Metres of travel within which a kidnap should be reported.
_BLOCKED = 0.4
_SEARCHES = 7


def report(
    name: str, occupancy: OccupancyMap, settings: LocalizerSettings, log: RobotLog, count: int
) -> Report:
    """Run ``count`` trials of each kind, the whole log three ways, and some timed searches.

    A reference is often sparse, so the trials take the undisturbed run as their truth.
    """
    warm_up(settings)
    plain = log.run(Localizer(occupancy, settings), log.start)
    if np.nanmedian(log.errors(plain)) > trials.FOUND:
        raise InputError('the undisturbed run does not follow the reference: is it in this map?')
    dense = dataclasses.replace(log, truth=poses_of(plain))
    crowded = log.crowded(_BLOCKED, np.random.default_rng(max(settings.random_seed, 0)))
    sparse = log.select(np.flatnonzero(~np.isnan(log.truth[:, 0]))).every(1.0)
    runs = {'undisturbed': _whole(log, plain, np.ones(len(log), dtype=bool))}
    for label, part in (('blocked', crowded), ('sparse', sparse)):
        estimates = part.run(Localizer(occupancy, settings), part.start)
        wrong = (dense if part is crowded else part).errors(estimates) > trials.FOUND
        runs[label] = _whole(part, estimates, wrong)
    runner = trials.Trials(occupancy, settings, dense, count)
    kinds = {
        label: _summary(tqdm(outcomes, label, count, disable=None, leave=False), within)
        for label, outcomes, within in (
            ('no_pose', runner.cold_starts(), 3.0),
            ('rough_pose', runner.rough_starts(), 0.0),
            ('kidnap', runner.kidnaps(), 5.0),
            ('slip', runner.slips(), 5.0),
        )
    }
    data = {
        'log': name,
        'trials': kinds,
        'runs': runs,
        'search': _search(occupancy, settings, log),
    }
    return Report(data, _text(data))


def _whole(log: RobotLog, estimates: list[Estimate], wrong: Any) -> dict[str, float]:
    return {
        'rmse_m': log.rmse(estimates),
        'false_jumps': trials.false_jumps(log, estimates, wrong),
        'not_tracking': float(np.mean([e.state is not State.TRACKING for e in estimates])),
    }


def _summary(outcomes: Iterable[trials.Outcome], within: float) -> dict[str, float]:
    noticed, found, jumps = np.array(list(outcomes), dtype=float).reshape(-1, 3).T
    return {
        'trials': len(found),
        'within_m': within,
        'found': int(np.count_nonzero(found <= within + 1e-6)),
        'found_m_median': float(np.median(found)) if len(found) else math.nan,
        'noticed': int(np.count_nonzero(noticed <= _NOTICED)),
        'false_jumps': int(jumps.sum()),
    }


def _search(
    occupancy: OccupancyMap, settings: LocalizerSettings, log: RobotLog
) -> dict[str, float]:
    """Time the first update with no pose, in turn with stretches of direct weighting."""
    direct = Localizer(occupancy, Case(backend=settings.backend).settings(settings, 'direct'))
    seeker, searches, weightings = Localizer(occupancy, settings), [], []
    for part in np.array_split(np.flatnonzero(~np.isnan(log.truth[:, 0])), _SEARCHES):
        for first in part[:1]:
            stretch = log.select(range(first, min(first + 200, len(log))))
            direct.forget_odometry()
            estimates = stretch.run(direct, stretch.start)
            weightings += [e.weight_seconds for e in estimates if e.updated]
            seeker.search_everywhere()
            started = time.process_time()
            seeker.update(stretch.scans[0], stretch.odometry[0])
            searches.append(time.process_time() - started)
    seconds = float(np.median(searches))
    return {
        'ms': 1e3 * seconds,
        'direct_weightings': seconds / float(np.median(weightings)),
        'free_m2': np.count_nonzero(occupancy.cells == FREE) * occupancy.resolution**2,
    }


def _text(data: dict[str, Any]) -> str:
    kinds = table(
        ['trial', 'within (m)', 'found', 'median (m)', 'reported in 2 m', 'false jumps'],
        (
            [
                label.replace('_', ' '),
                f'{row["within_m"]:g}',
                f'{row["found"]} of {row["trials"]}',
                f'{row["found_m_median"]:.1f}',
                f'{row["noticed"]} of {row["trials"]}' if label == 'kidnap' else '',
                row['false_jumps'],
            ]
            for label, row in data['trials'].items()
        ),
    )
    labels = {'blocked': f'{_BLOCKED:.0%} blocked', 'sparse': 'one scan per metre'}
    runs = table(
        ['whole log', 'RMSE (cm)', 'false jumps', 'not tracking'],
        (
            [
                labels.get(label, label),
                f'{100 * row["rmse_m"]:.1f}',
                row['false_jumps'],
                f'{row["not_tracking"]:.2%}',
            ]
            for label, row in data['runs'].items()
        ),
    )
    search = (
        'One search of {free_m2:.0f} m² takes {ms:.0f} ms, as long as {direct_weightings:.0f} '
        'direct weightings of 2000 particles.'
    ).format(**data['search'])
    heading = f'Trials on {data["log"]}. Found: within {trials.FOUND} m of the truth, to stay.'
    return '\n\n'.join([heading, kinds, runs, search])
