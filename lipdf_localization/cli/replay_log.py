"""What a replay keeps of each scan, and the figures that it makes of that."""

import re
import statistics
from array import array
from collections import Counter
from typing import Any

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.estimate import Estimate, State
from lipdf_localization.mcl.geometry.trajectory import Errors, Trajectory
from lipdf_localization.mcl.pose import Pose


class ReplayLog:
    """Collects estimates, at some fifty bytes a scan."""

    def __init__(self, start: Pose | None) -> None:
        self.lost_intervals: list[list[float]] = []
        self._scans = 0
        self._pose, self._tracking = start, start is not None
        self._in_spell = False
        self._rows = array('d')  # Stamp, x, y, yaw and whether tracking, for each pose.
        self._update_seconds, self._weight_seconds = array('d'), array('d')
        self._first_warnings: dict[str, str] = {}
        self._warning_counts: Counter[str] = Counter()

    def add(self, estimate: Estimate) -> None:
        """Note what the localizer made of a scan."""
        self._pose, self._tracking = estimate.pose, estimate.state is State.TRACKING
        self.add_dropped(estimate.stamp)
        if estimate.updated:
            self._update_seconds.append(estimate.update_seconds)
            self._weight_seconds.append(estimate.weight_seconds)
        for warning in estimate.warnings:
            kind = re.sub(r'[-+.\d]', '', warning)
            self._first_warnings.setdefault(kind, f'at {estimate.stamp:.3f} s: {warning}')
            self._warning_counts[kind] += 1

    def add_dropped(self, stamp: float) -> None:
        """Note a scan that changed neither pose nor state."""
        self._scans += 1
        if self._pose is not None:
            self._rows.extend((stamp, *self._pose, self._tracking))
        if not self._tracking:
            if not self._in_spell:
                self.lost_intervals.append([stamp, stamp])
            self.lost_intervals[-1][1] = stamp
        self._in_spell = not self._tracking

    @property
    def trajectory(self) -> Trajectory:
        """The pose at each scan that had one."""
        table = np.reshape(self._rows, (-1, 5))
        return Trajectory(table[:, 0], table[:, 1:4])

    @property
    def tracking(self) -> Array:
        """Whether each pose of `trajectory` was in the tracking state."""
        return np.array(self._rows[4::5], dtype=bool)

    def warnings(self) -> list[str]:
        """Return the localizer's first warning of each kind."""
        counts = self._warning_counts
        warnings = [
            text + f' ({counts[kind]} times)' * (counts[kind] > 1)
            for kind, text in self._first_warnings.items()
        ]
        if not self._rows:
            warnings.append('no place in the map fits the scans: is it the map of this bag?')
        return warnings

    def summary(self, errors: Errors | None) -> dict[str, Any]:
        """Return the figures of ``--json``."""
        summary = {
            'scans': self._scans,
            'poses': len(self._rows) // 5,
            'updates': len(self._update_seconds),
            'update_ms_median': 1000 * statistics.median(self._update_seconds or [np.nan]),
            'weight_ms_median': 1000 * statistics.median(self._weight_seconds or [np.nan]),
            'lost_intervals': self.lost_intervals,
            'final_pose': self._pose,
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
