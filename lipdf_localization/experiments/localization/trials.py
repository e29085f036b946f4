"""Run the paper's localization experiment (section 4.2): Tables II and III, Figures 11 and 12."""

import functools
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.experiments.localization.filters import LABELS, Setup, Weigher, build
from lipdf_localization.experiments.localization.model import Robot, Sweep
from lipdf_localization.experiments.repeats import DEFAULT_JOBS, Interval, run_all
from lipdf_localization.filters import SIR
from lipdf_localization.fitting.checks import check_count

FILTERS = ('sir', 'gpf', 'lipdf_xy', 'lipdf')
PAPER_COUNTS = (100, 500, 1000)
BEAMS = (36, 180)
SIDES = (3, 5, 10, 20)
FIRST_SCORED_STOP = 3


@dataclass(frozen=True)
class Plan:
    """How much to run. A trial is one drive along the path, which every filter follows."""

    trials: int = 100
    first_seed: int = 0
    counts: tuple[int, ...] = PAPER_COUNTS
    backend: str = 'auto'
    jobs: int = DEFAULT_JOBS

    def __post_init__(self) -> None:
        check_count('trials', self.trials)

    def trials_by_setup(self) -> dict[Setup, int]:
        """Return all that is run. What the paper does not report gets fewer trials."""
        tables = [
            Setup(name, n, beams) for beams in BEAMS for n in self.counts for name in FILTERS
        ]
        sides = [Setup('lipdf_xy', n, BEAMS[0], side) for n in self.counts for side in SIDES]
        largest = [Setup(name, self.counts[-1], beams) for beams in BEAMS for name in LABELS]
        ungated = [setup._replace(gated=False) for setup in largest]
        looped = [setup._replace(vectorized=False) for setup in largest if setup.name in FILTERS]
        return {
            **dict.fromkeys(tables + sides, self.trials),
            **dict.fromkeys(ungated, self.trials // 10),
            **dict.fromkeys(looped, self.trials // 50),
        }


FULL = Plan()
QUICK = Plan(trials=2, jobs=1)
QUICK_NUMPY = Plan(trials=1, counts=PAPER_COUNTS[:2], jobs=1)  # Its rays cost six times more.


class Trial(NamedTuple):
    """The (24,) distances to the truth (equation 42), the CPU seconds, and the rays cast."""

    errors: Array
    seconds: float
    rays: int


class Score(NamedTuple):
    """A setup over its trials; ``error`` is the mean from `FIRST_SCORED_STOP` on, in metres."""

    error: Interval
    seconds: Interval
    rays: float
    errors_by_stop: Array
    trials: int


@functools.cache
def shared_robot(backend: str) -> Robot:
    """Return this process's robot, so that its map is prepared once."""
    return Robot(backend)


def stops(estimator: SIR, odometry: Array, sweeps: list[Sweep]) -> Iterator[Sweep]:
    """Take the filter to each stop, and yield the sweep there once it has been weighed."""
    for index, sweep in enumerate(sweeps):
        if index:
            estimator.predict(odometry[index - 1])
        estimator.update(sweep)
        yield sweep


def run(setup: Setup, seed: int, backend: str) -> Trial:
    """Follow one drive with one filter."""
    robot = shared_robot(backend)
    drive = robot.drive(setup.beams, setup.gate, seed)
    weigher = Weigher(robot, setup)
    estimator = build(robot, setup, weigher, seed)
    start = time.thread_time()
    track = np.array([estimator.mean for _ in stops(estimator, *drive)])
    seconds = time.thread_time() - start
    return Trial(np.hypot(*(track - robot.path)[:, :2].T), seconds, weigher.rays)


def measure(plan: Plan) -> dict[Setup, Score]:
    """Run the plan; trials are outermost, so a busy spell slows all filters alike."""
    wanted = plan.trials_by_setup()
    calls = [
        (setup, plan.first_seed + trial, plan.backend)
        for trial in range(plan.trials)
        for setup, count in wanted.items()
        if trial < count
    ]
    trials: dict[Setup, list[Trial]] = {}
    for call, trial in zip(calls, run_all(run, calls, 'Trials', plan.jobs), strict=True):
        trials.setdefault(call[0], []).append(trial)
    return {setup: _score(done) for setup, done in trials.items()}


def _score(trials: list[Trial]) -> Score:
    errors, seconds, rays = map(np.array, zip(*trials, strict=True))
    return Score(
        Interval.of(errors[:, FIRST_SCORED_STOP - 1 :].mean(axis=1)),
        Interval.of(seconds.tolist()),
        float(rays.mean()),
        errors.mean(axis=0),
        len(trials),
    )
