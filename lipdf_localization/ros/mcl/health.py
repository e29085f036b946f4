"""Say how the localizer is doing, in the log, on its own topic and on ``/diagnostics``."""

import logging
import statistics
import time
from collections import deque
from collections.abc import Mapping, Sequence

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from lipdf_localization.complaints import kind_of
from lipdf_localization.mcl.estimate import Estimate, State
from lipdf_localization.ros.common.messages import LATCHED

_LEVELS = {State.TRACKING.value: DiagnosticStatus.OK, State.LOST.value: DiagnosticStatus.ERROR}
_NEWS = {
    State.SEARCHING: 'Searching the map for the robot.',
    State.TRACKING: 'Tracking.',
    State.AMBIGUOUS: 'Ambiguous: several places fit the scans. Drive on, or give an initial pose.',
    State.COASTING: 'Coasting: the map does not confirm the pose, which follows the motion.',
    State.LOST: 'Lost: the scans contradict the pose.',
}
_GRACE = 2.0  # Seconds of waiting that are an ordinary start, and not worth a line in the log.
_WARNING_LIFE = 10.0
_MAX_WARNINGS = 8

_log = logging.getLogger(__name__)


class Health:
    """Publishes one status at each `report`, and at once when the localizer's state changes."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._name = f'{node.get_namespace()}/{node.get_name()}: localization'.lstrip('/')
        self._topic = node.create_publisher(DiagnosticStatus, 'localization_health', LATCHED)
        self._diagnostics = node.create_publisher(DiagnosticArray, '/diagnostics', 10)
        self._estimate: Estimate | None = None
        self._update_seconds: deque[float] = deque(maxlen=50)
        self._figures: Mapping[str, str] = {}
        self._waiting: Sequence[str] = ()
        self._doubts: Mapping[str, str] = {}
        self._fine_at = time.monotonic()
        self._warnings: dict[str, tuple[float, str]] = {}  # The last of each kind, and its time.

    def restart(self) -> None:
        """Forget the localizer's state, and allow the inputs a moment to arrive."""
        self._estimate, self._fine_at = None, time.monotonic()

    def note(self, estimate: Estimate) -> None:
        """Take the localizer's latest word."""
        before, self._estimate = self._estimate, estimate
        if estimate.updated:
            self._update_seconds.append(estimate.update_seconds)
        for warning in estimate.warnings:
            self.warn(warning)
        if before is None or before.state is not estimate.state or self._waiting:
            doubtful = estimate.state in (State.AMBIGUOUS, State.LOST)
            _log.log(logging.WARNING if doubtful else logging.INFO, _NEWS[estimate.state])
            self._waiting = ()
            self._publish()

    def warn(self, text: str) -> None:
        """Tell of something that was ignored or assumed."""
        _log.warning('%s', text)
        kind = kind_of(text)
        if kind in self._warnings or len(self._warnings) < _MAX_WARNINGS:
            self._warnings[kind] = time.monotonic(), text

    def report(
        self, waiting: Sequence[str], doubts: Mapping[str, str], figures: Mapping[str, str]
    ) -> None:
        """Publish the status.

        Parameters
        ----------
        waiting : sequence of str
            What keeps scans from the localizer. It is logged again and again.
        doubts : mapping
            What looks wrong but stops nothing, by kind. Each is logged when it begins.
        """
        now = time.monotonic()
        if not waiting:
            self._fine_at = now
        elif now > self._fine_at + _GRACE:
            for reason in waiting:
                _log.warning('Waiting: %s', reason)
        for kind in doubts.keys() - self._doubts.keys():
            _log.warning('%s', doubts[kind])
        self._warnings = {
            kind: last for kind, last in self._warnings.items() if now < last[0] + _WARNING_LIFE
        }
        self._waiting, self._doubts, self._figures = waiting, doubts, figures
        self._publish()

    def _publish(self) -> None:
        estimate = self._estimate
        state = 'waiting' if self._waiting or not estimate else estimate.state.value
        recent = (text for _, text in self._warnings.values())
        values = {
            'state': state,
            'fit': f'{estimate.fit if estimate else 0:.3f}',
            'particles': str(estimate.particle_count if estimate else 0),
            'update_ms': f'{1e3 * statistics.median(self._update_seconds or [0]):.3f}',
            **self._figures,
            'warnings': ' | '.join([*self._doubts.values(), *recent]),
        }
        status = DiagnosticStatus(
            level=_LEVELS.get(state, DiagnosticStatus.WARN),
            name=self._name,
            message=f'{state}: {" | ".join(self._waiting)}' if self._waiting else state,
            hardware_id='none',
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
        self._topic.publish(status)
        array = DiagnosticArray(status=[status])
        array.header.stamp = self._node.get_clock().now().to_msg()
        self._diagnostics.publish(array)
