"""What a replay keeps of each scan, and the figures that it makes of that."""

import math
import statistics
from array import array
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from scipy.ndimage import median_filter

from lipdf_localization.arrays import Array
from lipdf_localization.complaints import kind_of
from lipdf_localization.io.files import replace_file
from lipdf_localization.io.tum import format_stamp
from lipdf_localization.mcl.estimate import Estimate, State
from lipdf_localization.mcl.geometry.trajectory import Errors, Trajectory
from lipdf_localization.mcl.geometry.transform import CLOCK_JUMP
from lipdf_localization.mcl.pose import Pose

JUMP = 0.5  # Metres by which the pose must outrun the robot's motion.

_STATES = tuple(State)
_DETAILS = ('stamp', 'x', 'y', 'yaw', 'state', 'fit', 'var_x', 'cov_xy', 'var_y', 'var_yaw')
_GIVEN = np.diag([0.5, 0.5, math.radians(15)]) ** 2  # What RViz sends with an initial pose.
_STALE = 1.0  # Seconds without a usable scan, after which the map no longer confirms the pose.
_LISTED_JUMPS = 10


class ReplayLog:
    """Collects estimates, at some hundred bytes a scan.

    Attributes
    ----------
    lost_intervals : list
        The first and last stamp of each spell in any state but tracking.
    jumps : list
        The stamp and the metres of each move of the pose that the robot did not make.
    """

    def __init__(self, start: Pose | None) -> None:
        self.lost_intervals: list[list[float]] = []
        self.jumps: list[list[float]] = []
        self.jump_ends: list[tuple[Pose, Pose]] = []
        state = State.SEARCHING if start is None else State.TRACKING
        self._last = Estimate(math.nan, start, _GIVEN, state, 0.0, False, 0, 0.0, 0.0)
        self._moved: tuple[Pose, Pose] | None = None  # The last pose, and the motion by then.
        self._in_spell = False
        self._rows = array('d')  # `_DETAILS` for each scan, with NaN for a missing pose.
        self._update_seconds, self._weight_seconds = array('d'), array('d')
        self._first_warnings: dict[str, str] = {}
        self._warning_counts: Counter[str] = Counter()

    def add(self, estimate: Estimate, motion: Pose | None = None) -> None:
        """Note what the localizer made of a scan, and its `Localizer.motion` by then."""
        self._last = estimate
        self._add_row(estimate.stamp, estimate.state)
        if estimate.updated:
            self._update_seconds.append(estimate.update_seconds)
            self._weight_seconds.append(estimate.weight_seconds)
        jumped = self._note_jump(estimate, motion)
        for warning in estimate.warnings:
            text = f'at {estimate.stamp:.3f} s: {warning}'
            # Each jump has evidence of its own.
            kind = text if jumped and len(self.jumps) <= _LISTED_JUMPS else kind_of(warning)
            self._first_warnings.setdefault(kind, text)
            self._warning_counts[kind] += 1

    def add_dropped(self, stamp: float) -> None:
        """Note a scan that did not reach the localizer, and so keeps the last pose."""
        is_stale = self._last.state is State.TRACKING and stamp - self._last.stamp > _STALE
        self._add_row(stamp, State.COASTING if is_stale else self._last.state)

    def _add_row(self, stamp: float, state: State) -> None:
        last = self._last
        (var_x, cov_xy, _), (_, var_y, _), (_, _, var_yaw) = last.covariance.tolist()
        pose = last.pose or (math.nan,) * 3
        self._rows.extend(
            (stamp, *pose, _STATES.index(state), last.fit, var_x, cov_xy, var_y, var_yaw)
        )
        if state is not State.TRACKING:
            if not self._in_spell:
                self.lost_intervals.append([stamp, stamp])
            self.lost_intervals[-1][1] = stamp
        self._in_spell = state is not State.TRACKING

    def _note_jump(self, estimate: Estimate, motion: Pose | None) -> bool:
        if estimate.pose is None or motion is None:
            return False
        pose, motion_before = self._moved or (estimate.pose, motion)
        self._moved = estimate.pose, motion
        expected = pose.compose(motion_before.step_to(motion))
        metres = expected.distance_to(estimate.pose)
        if metres > JUMP:
            self.jumps.append([estimate.stamp, metres])
            self.jump_ends.append((expected, estimate.pose))
        return metres > JUMP

    def _table(self, *, posed: bool = True) -> Array:
        table = np.array(self._rows).reshape(-1, len(_DETAILS))
        return table[~np.isnan(table[:, 1])] if posed else table

    @property
    def trajectory(self) -> Trajectory:
        """The pose at each scan that had one."""
        table = self._table()
        return Trajectory(table[:, 0], table[:, 1:4])

    @property
    def tracking(self) -> Array:
        """Whether each pose of `trajectory` was in the tracking state."""
        return self.is_in(State.TRACKING)

    def is_in(self, state: State) -> Array:
        """Return whether each pose of `trajectory` was in a state."""
        return np.asarray(self._table()[:, 4] == _STATES.index(state))

    def seconds_by_state(self) -> dict[str, float]:
        """Return how long each state lasted; a scan's state lasts until the next scan."""
        table = self._table(posed=False)
        # Neither one wild stamp nor a clock that starts anew is time spent.
        steps = np.diff(median_filter(table[:, 0], 3, mode='nearest'))
        steps[steps < -CLOCK_JUMP] = 0.0
        states = table[:-1, 4]
        return {
            state.value: max(0.0, float(steps[states == index].sum()))
            for index, state in enumerate(_STATES)
        }

    def write_details(self, path: Path) -> None:
        """Write a CSV row for each pose of `trajectory`."""
        with replace_file(path) as scratch, scratch.open('w', encoding='ascii') as file:
            print(*_DETAILS, sep=',', file=file)
            for row in self._table():
                stamp, x, y, yaw, state, fit, *covariance = row.tolist()
                start = f'{format_stamp(stamp)},{x:.6f},{y:.6f},{yaw:.6f}'
                spread = ','.join(f'{value:.6g}' for value in covariance)
                print(start, _STATES[int(state)].value, f'{fit:.3f}', spread, sep=',', file=file)

    def warnings(self) -> list[str]:
        """Return the localizer's first warning of each kind."""
        counts = self._warning_counts
        warnings = [
            text + f' ({counts[kind]} times)' * (counts[kind] > 1)
            for kind, text in self._first_warnings.items()
        ]
        if not len(self._table()):
            warnings.append('no place in the map fits the scans: is it the map of this bag?')
        return warnings

    def summary(self, errors: Errors | None) -> dict[str, Any]:
        """Return the figures of ``--json``."""
        summary = {
            'scans': len(self._rows) // len(_DETAILS),
            'poses': len(self._table()),
            'updates': len(self._update_seconds),
            'update_ms_median': 1000 * statistics.median(self._update_seconds or [np.nan]),
            'weight_ms_median': 1000 * statistics.median(self._weight_seconds or [np.nan]),
            'lost_intervals': self.lost_intervals,
            'seconds_by_state': self.seconds_by_state(),
            'jumps': self.jumps,
            'final_pose': self._last.pose,
        }
        if errors is None:
            return summary
        compared = len(errors.position)
        return summary | {
            'compared': compared,
            'rmse_m': errors.rmse,
            'heading_rmse_rad': errors.heading_rmse,
            'max_error_m': errors.position.max() if compared else None,
            'share_over_half_m': np.mean(errors.position > 0.5) if compared else None,
        }
