"""Run the paper's 1-D experiment (section 4.1): the numbers of Table I and Figures 4 to 8."""

import functools
import itertools
import math
import time
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from lipdf_localization.experiments.growth.model import LABELS, Variant, build, simulate
from lipdf_localization.experiments.repeats import DEFAULT_JOBS, Interval, run_all
from lipdf_localization.fitting import Monomials
from lipdf_localization.fitting.checks import check_count

PAPER_STEPS = 10_000
TABLE_COUNTS = (50, 200)
ORDERS = (1, 2, 3)
FULCRUM_COUNTS = (5, 10, 30)


@dataclass(frozen=True)
class Plan:
    """How much to run. Table I takes ``steps`` for each seed, and the figures take fewer."""

    steps: int = PAPER_STEPS
    seeds: int = 5
    first_seed: int = 0
    counts: tuple[int, ...] = (10, 20, 50, 100, 200, 500)
    jobs: int = DEFAULT_JOBS

    def __post_init__(self) -> None:
        check_count('steps', self.steps)
        check_count('seeds', self.seeds)

    @property
    def sweep_steps(self) -> int:
        """Steps of each run behind Figures 4 to 6 and 8."""
        return min(self.steps, max(self.steps // 10, 150))

    @property
    def loop_steps(self) -> int:
        """Steps of each run without vectorization, which is slow and only timed."""
        return min(self.steps, max(self.steps // 100, 20))


FULL = Plan()
QUICK = Plan(steps=600, seeds=3, counts=(20, 50, 200), jobs=1)


class Score(NamedTuple):
    """Equation 37, and the CPU seconds that 10,000 steps take, over the seeds."""

    rmse: Interval
    seconds: Interval


Curves = dict[str, dict[int, Score]]  # By the name of the line, then by particle count.
_Lines = dict[str, list[Variant]]


class Results(NamedTuple):
    """The table's long runs, and the figures' shorter ones."""

    table: Curves
    vectorized: Curves
    looped: Curves
    orders: Curves
    fulcrums: Curves


class Follower:
    """A filter that keeps its own score: the steps so far, and the CPU seconds they took."""

    def __init__(self, variant: Variant, seed: int) -> None:
        self._estimator = build(variant, seed)
        self._squares = 0.0
        self.steps = 0
        self.seconds = 0.0

    @property
    def rmse(self) -> float:
        """Equation 37 over the steps so far."""
        return math.sqrt(self._squares / self.steps)

    def step(self, state: float, observation: float) -> float:
        """Return the next estimate; the true state serves only to score it."""
        self.steps += 1
        start = time.thread_time()
        self._estimator.predict(self.steps)
        self._estimator.update(observation)
        estimate = float(self._estimator.mean[0])
        self.seconds += time.thread_time() - start
        self._squares += (estimate - state) ** 2
        return estimate


def run(variant: Variant, seed: int, steps: int) -> tuple[float, float]:
    """Return one run's RMSE, and its CPU seconds scaled to 10,000 steps."""
    follower = Follower(variant, seed)
    for state, observation in _history(seed, steps):
        follower.step(state, observation)
    return follower.rmse, follower.seconds * PAPER_STEPS / steps


@functools.lru_cache(maxsize=1)
def _history(seed: int, steps: int) -> list[tuple[float, float]]:
    return list(itertools.islice(simulate(seed), steps))


def measure(plan: Plan) -> Results:
    """Run every filter on the same series of each seed."""

    def polynomial(order: int, fulcrums: int) -> list[Variant]:
        return [Variant('lipdf', n, True, Monomials(order), fulcrums) for n in plan.counts]

    orders = {str(order): polynomial(order, 10) for order in ORDERS}
    fulcrums = {str(count): polynomial(2, count) for count in FULCRUM_COUNTS}
    sweeps = [_all_filters(plan.counts, True), orders, fulcrums]
    [table] = _score([_all_filters(TABLE_COUNTS, True)], plan, plan.steps, 'Table I')
    vectorized, by_order, by_fulcrums = _score(sweeps, plan, plan.sweep_steps, 'Figures')
    [looped] = _score([_all_filters(plan.counts, False)], plan, plan.loop_steps, 'Loops')
    return Results(table, vectorized, looped, by_order, by_fulcrums)


def _all_filters(counts: Iterable[int], vectorized: bool) -> _Lines:
    return {name: [Variant(name, count, vectorized) for count in counts] for name in LABELS}


def _score(groups: list[_Lines], plan: Plan, steps: int, title: str) -> list[Curves]:
    """Run each distinct variant; seeds are outermost, so a busy spell slows all filters alike."""

    def distinct(variant: Variant) -> Variant:
        return Variant('ukf', 0) if variant.name == 'ukf' else variant

    variants = dict.fromkeys(
        distinct(variant) for lines in groups for line in lines.values() for variant in line
    )
    seeds = range(plan.first_seed, plan.first_seed + plan.seeds)
    calls = [(variant, seed, steps) for seed in seeds for variant in variants]
    outcomes = run_all(run, calls, title, plan.jobs)
    runs = {variant: outcomes[index :: len(variants)] for index, variant in enumerate(variants)}
    scores = {v: Score(*map(Interval.of, zip(*runs[v], strict=True))) for v in variants}
    return [
        {name: {v.particles: scores[distinct(v)] for v in line} for name, line in lines.items()}
        for lines in groups
    ]
