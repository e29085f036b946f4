import numpy as np
import pytest

import support.ros  # noqa: F401

# isort: split
from lipdf_localization.ros.mcl.outputs.freshness import REPEAT, FreshStamps


def run(stamps, seconds, start=100.0, period=0.2, stall=0.0):
    """Return the times and stamps sent for a laser, on a computer that stalls once a second."""
    sent, now, scan = [], start, start
    while now < start + seconds:
        if now >= scan:
            stamps.note_scan(scan - 0.03, 1.0, now)
            scan += period
        if stamp := stamps.next(now):
            sent.append((now, stamp))
        later = min(now + REPEAT, max(scan, now + 0.001))
        now = later + (stall if int(later) > int(now) else 0.0)
    return np.transpose(sent)


@pytest.mark.parametrize('period', [0.025, 0.1, 0.2, 0.5])
def test_each_stamp_lasts_until_the_next_and_not_much_longer(period):
    times, stamps = run(FreshStamps(), 30.0, period=period)
    assert (np.diff(stamps) > 0).all()
    assert (stamps[:-1] - times[1:]).min() > 0.05
    assert (stamps - times)[-20:].max() < 0.16


def test_a_computer_that_stalls_gets_a_longer_lead_until_it_calms_down():
    fresh = FreshStamps()
    times, stamps = run(fresh, 20.0, stall=0.3)
    assert (stamps[:-1] < times[1:]).sum() == 1  # Only the first stall comes unforeseen.
    times, stamps = run(fresh, 40.0, start=120.0)
    assert stamps[-1] - times[-1] < 0.16


def test_repeats_end_at_the_tolerance_and_the_pause_teaches_nothing():
    fresh = FreshStamps()
    fresh.note_scan(100.0, 1.0, 100.0)
    stamps = [fresh.next(100.0 + REPEAT * n) for n in range(30)]
    assert max(filter(None, stamps)) == 101.0
    assert stamps[-1] is None
    assert not fresh.running
    fresh.note_scan(200.0, 1.0, 200.0)
    assert 200.0 < fresh.next(200.0) < 200.3


def test_a_parked_robot_needs_no_repeats_and_leaves_no_gap_when_it_drives_off():
    fresh = FreshStamps()
    fresh.note_scan(99.9, 1.0, 100.0)
    assert fresh.next(100.0, parked=True) == 100.9
    assert not fresh.running
    times, stamps = run(fresh, 3.0, start=100.25)
    assert times[0] < 100.85
    assert (stamps[:-1] - times[1:]).min() > 0.05
    assert (stamps - times).max() < 0.25


def test_a_clock_that_stands_falls_or_is_absent():
    fresh = FreshStamps()
    fresh.note_scan(100.0, 1.0, 100.0)
    assert fresh.next(100.0)
    assert fresh.next(100.0) is None
    fresh.note_scan(5.0, 1.0, 5.0)
    assert 5.0 < fresh.next(5.0) < 5.3
    for stamp in (5.2, 5.4, 5.6):
        fresh.note_scan(stamp, 1.0, 0.0)
        assert stamp + 0.2 < fresh.next(0.0) < stamp + 0.5
