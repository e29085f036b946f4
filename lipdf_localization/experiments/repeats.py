"""Repeated runs: progress while they last, and a confidence interval when they are done."""

import math
import sys
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.special import stdtrit
from tqdm import tqdm

_Item = TypeVar('_Item')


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


def progress(items: Sequence[_Item], title: str) -> Iterable[_Item]:
    """Show a bar on standard error; in a log file it is redrawn only now and then."""
    pause = 0.2 if sys.stderr.isatty() else 10.0
    return tqdm(items, desc=title, unit='run', mininterval=pause, miniters=1)
