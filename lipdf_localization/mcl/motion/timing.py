"""Learn when a laser's rays were really taken: the offset of its stamps, and its sweep.

Both show only while the robot turns. Drivers get them wrong, but real stamps also jitter, so a
learnt value replaces the message's only where it is clearly there.
"""

import bisect
import itertools
import math

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.calibration import LaserTiming
from lipdf_localization.mcl.geometry.angles import wrap
from lipdf_localization.mcl.sensor.points import Rays
from lipdf_localization.mcl.settings import LocalizerSettings

_LONGEST = 0.5  # Seconds of a sweep that can be believed.
_LONGEST_GAP = 1.5  # Seconds between matched scans over which a heading is interpolated.
_NOTABLE = 0.01  # Seconds by which a learnt value must differ from the message's.
_TURNING = 0.1  # Radians per second from which a scan says something.

_SHIFT_STEP, _LONGEST_SHIFT = 0.01, 0.3  # Seconds.
_SHIFTS = np.arange(-_LONGEST_SHIFT, _LONGEST_SHIFT + _SHIFT_STEP / 2, _SHIFT_STEP)
_BATCH, _MOST_ROWS = 3.0, 500  # Seconds of scans that are compared at a time, and a limit on them.
_MOST_HEADINGS = 2500  # From the scans between those: the longest batch of a fast laser.
_LONGEST_BATCH = 45.0  # Seconds, to which a batch grows once there is little left to learn.
# Turns are compared over this many seconds. From one scan to the next, the rate of turning changes
# too little to show against the wheels' noise.
_SPAN = 0.35
_FEWEST_TURNS, _TURN_MEMORY = 7.0, 30.0  # Radians.
_JITTER = 0.042  # Seconds; stamps that scatter by more have no offset to speak of.

_CLEAR = 5.0  # Standard errors by which a sweep must differ from the message's.
_MEMORY, _FEWEST_SCANS = 0.98, 12  # For each scan that says something, and the fewest of those.
_HASTY = 0.85  # That memory while the sightings keep to one side of the value in use.


class _Sweep:
    """A running least-squares estimate of the sweep, from weighted sightings."""

    def __init__(self) -> None:
        self._weight = self._sum = self._spread = self._count = self._trend = 0.0
        self.value: float | None = None

    def add(self, sighting: float, weight: float, stated: float, period: float) -> None:
        # A badly bent scan understates the error, so while the value moves, the past counts less.
        if self.value is not None:
            self._trend += (1 - _HASTY) * (sighting - self.value - self._trend)
        memory = _HASTY if abs(self._trend) > 2 * _NOTABLE and self.value is not None else _MEMORY
        self._weight = total = memory * self._weight + weight
        self._sum = memory * self._sum + weight * sighting
        mean = self._sum / total
        self._spread = memory**2 * self._spread + (weight * (sighting - mean)) ** 2
        self._count += 1
        mean = math.copysign(min(abs(mean), period), mean)  # No sweep outlasts its period.
        doubt = max(_CLEAR * math.sqrt(self._spread) / total, 2 * _NOTABLE)
        doubt /= 1 if self.value is None else 2  # Half of the evidence keeps a value in use.
        is_clear = self._count >= _FEWEST_SCANS and abs(mean - stated) > doubt
        self.value = mean if is_clear and abs(mean) < _LONGEST else None


class _Shift:
    """The shift in time that best lines up the wheels' turns with the laser's.

    Attributes
    ----------
    value : float or None
        That shift, where it is clearly not the one that the messages state.
    bears_out : bool
        Whether the stated shift is better than none.
    headings : list
        The times and wheels' headings of the scans that gave no row.
    """

    def __init__(self) -> None:
        self._rows: list[tuple[float, ...]] = []
        self.headings: list[tuple[float, float]] = []
        self._sums = np.zeros((3, len(_SHIFTS)))  # Of wheels², wheels times laser, and laser².
        self._turns, self._batch = 0.0, _BATCH
        self.value: float | None = None
        self.bears_out = False

    def forget(self) -> None:
        self._sums *= 0.1
        self._batch = _BATCH

    def add(self, row: tuple[float, ...], stated: float, is_busy: bool) -> None:
        """Take in the time and wheels' heading of a stamp and a middle, and the laser's turn."""
        rows = self._rows
        if rows and not 0 < row[0] - rows[-1][0] <= _LONGEST_GAP:
            rows.clear()
            self.headings.clear()
        rows.append(row)
        overlap = 2 * _LONGEST_SHIFT + _SPAN
        wait = self._batch + overlap + _BATCH * is_busy * (self._batch > _BATCH)
        if row[0] - rows[0][0] < wait and len(rows) < _MOST_ROWS:
            return
        table = np.array(rows)
        stamps, turns = table[:, 0], table[1:, 4]
        first, last, kept = np.searchsorted(
            stamps,
            [stamps[0] + _LONGEST_SHIFT, row[0] - _LONGEST_SHIFT, row[0] - overlap],
        )
        del rows[: max(kept - 2, len(rows) // 2)]
        starts = np.arange(first, last)
        ends = np.searchsorted(stamps, stamps[starts] + _SPAN)
        starts, ends = starts[ends < last], ends[ends < last]
        unseen = np.cumsum(np.isnan(table[:, 4]))
        seen = unseen[starts] == unseen[ends]
        starts, ends = starts[seen], ends[seen]
        if (turned := float(np.abs(turns[starts]).sum())) > _TURNING * _BATCH / 2:
            self._compare(table, starts, ends, turned)
            self._decide(stated)
            if self._turns > 2 * _FEWEST_TURNS:
                self._batch = min(self._batch + _BATCH, _LONGEST_BATCH)
        del self.headings[: bisect.bisect(self.headings, (rows[0][0], 0.0))]

    def _compare(self, table: Array, starts: Array, ends: Array, turned: float) -> None:
        between = np.fromiter(itertools.chain.from_iterable(self.headings), float)
        times, headings = np.append(table[:, :4], between).reshape(-1, 2).T
        order = np.argsort(times)
        headings = headings[order]
        headings[1:] = headings[0] + np.cumsum(wrap(headings[1:] - headings[:-1]))
        shifted = np.interp(table[:, 0] + _SHIFTS[:, None], times[order], headings)
        seen = np.nancumsum(table[:, 4])
        wheels, laser = shifted[:, ends] - shifted[:, starts], seen[ends] - seen[starts]
        self._sums *= math.exp(-turned / _TURN_MEMORY)
        self._sums[0] += (wheels * wheels).sum(axis=1)
        self._sums[1] += wheels @ laser
        self._sums[2] += laser @ laser
        self._turns += turned

    def _decide(self, stated: float) -> None:
        wheels, both, laser = self._sums
        misfit = laser - both * both / (wheels + 1e-12)  # Whatever the wheels' scale.
        as_stated, unshifted = np.interp([stated, 0.0], _SHIFTS, misfit).tolist()
        self.bears_out = as_stated < unshifted
        best = int(misfit.argmin())
        if self._turns < _FEWEST_TURNS or not 0 < best < len(_SHIFTS) - 1:
            return
        before, least, after = misfit[best - 1 : best + 2].tolist()
        shift = _SHIFTS[best] + _SHIFT_STEP * (before - after) / (
            2 * (before + after) - 4 * least + 1e-18
        )
        # The misfit that is left, expressed as the shift that would cause as much.
        jitter = abs(shift - stated) * math.sqrt(max(least, 0) / max(as_stated - least, 1e-18))
        limit = min(_JITTER, 2 * abs(shift - stated)) * (1 if self.value is None else 2)
        self.value = float(shift) if abs(shift - stated) > _NOTABLE and jitter < limit else None


class Timing:
    """One laser's timing.

    Attributes
    ----------
    middle : float
        Seconds from a stamp to the middle of its sweep, on the odometry's clock.
    sweep : float
        Seconds from the first ray of a message to the last; negative if that is the oldest.
    """

    def __init__(self, settings: LocalizerSettings) -> None:
        self.configure(settings)
        self.middle = self.sweep = self.lookahead = self._stated = 0.0
        self._report = LaserTiming()
        self._shift, self._sweep = _Shift(), _Sweep()

    def configure(self, settings: LocalizerSettings) -> None:
        """Follow changed parameters."""
        self.settings = settings
        self._read: tuple[object, ...] = ()

    def read(self, rays: Rays, has_wheels: bool) -> None:
        """Set `middle` and `sweep` for a scan."""
        settings, shift = self.settings, self._shift
        known = rays[2:], self._sweep.value, shift.value, shift.bears_out, has_wheels
        if known == self._read:
            return
        self._read, learns = known, settings.calibrate_timing
        is_sane = abs(rays.start) + abs(rays.sweep) <= _LONGEST
        start, declared = (rays.start, rays.sweep) if is_sane else (0.0, 0.0)
        learnt = self._sweep.value if learns else None
        sweep = settings.sweep_duration or (declared if learnt is None else learnt)
        if abs(sweep - self._report.sweep) > 3 * _NOTABLE:
            shift.forget()  # The laser's turns were those of bent scans.
        self._stated = start + min(declared, 0.0) + abs(sweep) / 2
        offset, is_known = settings.stamp_offset, True
        if learns and has_wheels and not offset:
            offset = 0.0 if shift.value is None else self._stated - shift.value
            is_known = shift.value is not None or shift.bears_out or rays.is_timed
        # Drivers stamp either end of a sweep. Until a turn shows which, its middle errs least.
        self.middle = self._stated - offset if is_known else 0.0
        self.sweep = sweep if settings.deskew else 0.0
        self.lookahead = self.middle + abs(self.sweep) / 2
        self._report = LaserTiming(offset, sweep, declared)

    def hear_wheels(self, stamp: float, heading: float) -> None:
        """Take in the wheels' heading at a scan that is not matched."""
        if self.settings.calibrate_timing and len(self._shift.headings) < _MOST_HEADINGS:
            self._shift.headings.append((stamp, heading))

    def hear_turn(
        self, stamp: float, wheels: float, middle: float, laser: float, *, is_busy: bool = False
    ) -> None:
        """Take in the wheels' heading at a stamp and at `middle`, and the laser's turn or NaN.

        The sums wait for a scan that the localizer is not busy with, if one comes soon.
        """
        if self.settings.calibrate_timing:
            row = stamp, wheels, stamp + self.middle, middle, laser
            self._shift.add(row, self._stated, is_busy)

    def hear_skew(self, slope: float, weight: float, rate: float, period: float) -> None:
        """Take in how a scan's misfit with the map grows with the sweep, at a rate of turning.

        ``period`` is the mean time between this laser's scans.
        """
        if weight > 0 and abs(rate) > _TURNING and self.settings.deskew:
            sighting = self.sweep - slope / weight
            self._sweep.add(sighting, weight, self._report.declared_sweep, period)

    def report(self) -> LaserTiming:
        """Return the timing in use."""
        return self._report
