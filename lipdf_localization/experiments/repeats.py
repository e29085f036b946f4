"""Repeated runs: spread over the cores, with progress, and summed up by a confidence interval."""

import math
import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy.special import stdtrit
from tqdm import tqdm

from lipdf_localization.fitting.checks import check_count

_Item = TypeVar('_Item')

DEFAULT_JOBS = min(os.cpu_count() or 1, 4)


class Interval(NamedTuple):
    """A mean, and half the width of its 95% confidence interval: NaN for a single run."""

    mean: float
    margin: float

    @classmethod
    def of(cls, values: Sequence[float]) -> 'Interval':
        """Return Student's interval for the mean of independent runs."""
        count, mean = len(values), float(np.mean(values))
        if count < 2:
            return cls(mean, math.nan)
        error = np.std(values, ddof=1) / math.sqrt(count)
        return cls(mean, float(stdtrit(count - 1, 0.975) * error))

    def __format__(self, style: str) -> str:
        margin = '' if math.isnan(self.margin) else f' ± {self.margin:{style}}'
        return f'{self.mean:{style}}{margin}'


def progress(items: Iterable[_Item], title: str, total: int | None = None) -> Iterable[_Item]:
    """Show a bar on standard error; in a log file it is redrawn only now and then."""
    pause = 0.2 if sys.stderr.isatty() else 10.0
    return tqdm(items, title, total, unit='run', mininterval=pause, miniters=1)


def run_all(
    function: Callable[..., _Item], calls: Sequence[tuple[Any, ...]], title: str, jobs: int
) -> list[_Item]:
    """Return the function's result for each tuple of arguments, using ``jobs`` processes."""
    check_count('jobs', jobs)
    if jobs == 1:
        return [function(*call) for call in progress(calls, title)]
    pool = ProcessPoolExecutor(
        min(jobs, len(calls), os.cpu_count() or 1),
        # Other ways of starting run the caller's script again, unless it guards against that.
        multiprocessing.get_context('fork' if sys.platform == 'linux' else None),
        initializer=signal.signal,  # Ctrl-C is for this process to handle.
        initargs=(signal.SIGINT, signal.SIG_IGN),
    )
    try:
        return list(progress(pool.map(function, *zip(*calls, strict=True)), title, len(calls)))
    finally:
        pool.shutdown(cancel_futures=True)
