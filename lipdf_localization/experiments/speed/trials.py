"""Time ``lipdf`` against ``direct`` on one log, and see how time and memory grow."""

import math
import time
import tracemalloc
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lipdf_localization.experiments.robot_log import RobotLog
from lipdf_localization.experiments.speed.stages import StagedLocalizer
from lipdf_localization.mcl import Estimate, Localizer, LocalizerSettings, OccupancyMap
from lipdf_localization.mcl.localizer import warm_up

UPDATES = ('lipdf', 'direct')

_TURN = 25  # Scans that each localizer gets in turn, so that both meet the same machine.
_FEWEST_UPDATES = 12


class Case(NamedTuple):
    """One row of the benchmark."""

    model: str = 'likelihood_field'
    backend: str = 'numba'
    particles: int = 2000
    max_beams: int = 180

    def settings(self, base: LocalizerSettings, weight_update: str) -> LocalizerSettings:
        """Return the parameters for one side of the comparison, with the count fixed."""
        return base.updated(
            {
                'weight_update': weight_update,
                'laser_model_type': self.model,
                'backend': self.backend,
                'min_particles': self.particles,
                'max_particles': self.particles,
                'max_beams': self.max_beams,
            }
        )


class Timing(NamedTuple):
    """Medians over the updates of one run, and its error against the log's truth."""

    update_ms: float
    weight_ms: float
    rmse_m: float


class Comparison(NamedTuple):
    """Both weight updates on the same scans; the stages and the fit's error are ``lipdf``'s."""

    case: Case
    updates: int
    beams: float
    lipdf: Timing
    direct: Timing
    stage_ms: dict[str, float]
    fit_error_nats: float


class Growth(NamedTuple):
    """The factors by which ten times as much of something raises time and peak memory."""

    what: str
    time: float
    memory: float


def compare(
    occupancy: OccupancyMap, base: LocalizerSettings, log: RobotLog, case: Case, seconds: float
) -> Comparison:
    """Run both weight updates along the log until it ends, or for about ``seconds``."""
    settings = [case.settings(base, name) for name in UPDATES]
    for each in settings:
        warm_up(each)
    staged = StagedLocalizer(occupancy, settings[0])
    localizers = [*(Localizer(occupancy, each) for each in settings), staged]
    runs: list[list[Estimate]] = [[] for _ in localizers]
    for localizer in localizers:
        localizer.set_pose(log.start)
    deadline = time.process_time() + seconds
    for first in range(0, len(log), _TURN):
        turn = log.select(range(first, min(first + _TURN, len(log))))
        for localizer, run in zip(localizers, runs, strict=True):
            run += turn.run(localizer, None)
        if time.process_time() > deadline and len(staged.beam_counts) >= _FEWEST_UPDATES:
            break
    covered = log.select(range(len(runs[0])))
    return Comparison(
        case,
        len(staged.beam_counts),
        _median(staged.beam_counts),
        _timing(covered, runs[0]),
        _timing(covered, runs[1]),
        {stage: 1e3 * _median(times) for stage, times in staged.seconds.items()},
        _median(staged.fit_errors),
    )


def growth(
    occupancy: OccupancyMap, base: LocalizerSettings, log: RobotLog, case: Case
) -> Iterator[Growth]:
    """Multiply the particles, the beams and the laps of the log by ten, one at a time."""
    case = case._replace(max_beams=20)
    small = _cost(occupancy, case.settings(base, 'lipdf'), log, 1)
    for what, larger, laps in (
        ('particles', case._replace(particles=10 * case.particles), 1),
        ('beams', case._replace(max_beams=10 * case.max_beams), 1),
        ('log length', case, 10),
    ):
        seconds, memory = _cost(occupancy, larger.settings(base, 'lipdf'), log, laps)
        yield Growth(what, seconds / small[0], memory / small[1])


def _cost(
    occupancy: OccupancyMap, settings: LocalizerSettings, log: RobotLog, laps: int
) -> tuple[float, int]:
    """Return the CPU time and the peak memory of a run, with the map's preparation."""

    def run() -> float:
        started = time.process_time()
        localizer = Localizer(occupancy, settings)
        for _ in range(laps):
            localizer.forget_odometry()
            localizer.set_pose(log.start)
            for scan, odometry in zip(log.scans, log.odometry, strict=True):
                localizer.update(scan, odometry)
        return time.process_time() - started

    seconds = min(run(), run())
    tracemalloc.start()
    try:
        run()
        return seconds, tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def _timing(log: RobotLog, estimates: list[Estimate]) -> Timing:
    updates = [estimate for estimate in estimates if estimate.updated]
    return Timing(
        1e3 * _median([estimate.update_seconds for estimate in updates]),
        1e3 * _median([estimate.weight_seconds for estimate in updates]),
        log.rmse(estimates),
    )


def _median(values: list[float] | list[int]) -> float:
    return float(np.median(values)) if values else math.nan
