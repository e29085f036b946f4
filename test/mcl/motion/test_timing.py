"""A laser's timing is learnt where it is clearly there, and parameters overrule it."""

import numpy as np
import pytest

from lipdf_localization.mcl import LocalizerSettings, Scan
from lipdf_localization.mcl.motion.timing import Timing
from lipdf_localization.mcl.sensor.points import Rays
from support.seeds import rng

CLOCK = np.arange(0.0, 92.0, 0.01)
INSTANT = Rays.of(Scan(0.0, np.ones(101), 0.0, 0.01))
SWEPT = Rays.of(Scan(0.0, np.ones(101), 0.0, 0.01, time_increment=0.002))


def learn(late, *, jitter=0.0, turning=1.0, number=0, **values):
    """Return the timing after 90 s of weaving, with wheels that slip and overstate turns."""
    random, timing = rng(number), Timing(LocalizerSettings(**values))
    turns = 0.01 * turning * (np.sin(1.9 * CLOCK) + 0.5 * np.sin(4.3 * CLOCK))
    true = np.cumsum(turns)
    wheels = np.cumsum(1.05 * turns + random.normal(0, 0.015 * np.sqrt(np.abs(turns))))
    taken = np.arange(1.0, 91.0, 0.1)
    seen = np.diff(np.interp(taken + random.normal(0, jitter, len(taken)), CLOCK, true))
    for stamp, turn in zip(taken[1:] + late, seen, strict=True):
        timing.read(INSTANT, True)
        timing.hear_turn(stamp, *np.interp([stamp, stamp + timing.middle], CLOCK, wheels), turn)
    return timing.report()


@pytest.mark.parametrize('late', [0.1, 0.065, -0.1, 0.2])
def test_an_offset_is_learnt_in_spite_of_noisy_wheels(late):
    offsets = [learn(late, number=number).stamp_offset for number in range(3)]
    assert offsets == pytest.approx([late] * 3, abs=0.005)


@pytest.mark.parametrize(
    'case',
    [
        {'late': 0.0},
        {'late': 0.12, 'jitter': 0.08},
        {'late': 0.1, 'turning': 0.05},
        {'late': 0.1, 'calibrate_timing': False},
    ],
)
def test_none_is_applied_unless_it_is_clear_and_wanted(case):
    assert learn(**case).stamp_offset == 0.0


def test_a_fixed_offset_is_not_relearnt():
    assert learn(0.1, stamp_offset=0.03).stamp_offset == 0.03


@pytest.mark.parametrize(
    ('has_wheels', 'values', 'middle', 'sweep'),
    [
        (True, {}, 0.0, 0.2),  # No turn has shown yet which end is stamped.
        (False, {}, 0.1, 0.2),  # None ever will, so the message is believed.
        (True, {'calibrate_timing': False}, 0.1, 0.2),
        (True, {'stamp_offset': 0.1, 'sweep_duration': -0.1}, -0.05, -0.1),
        (True, {'calibrate_timing': False, 'deskew': False}, 0.1, 0.0),
    ],
)
def test_what_is_applied_before_anything_is_learnt(has_wheels, values, middle, sweep):
    timing = Timing(LocalizerSettings(**values))
    timing.read(SWEPT, has_wheels)
    assert (timing.middle, timing.sweep) == pytest.approx((middle, sweep))
