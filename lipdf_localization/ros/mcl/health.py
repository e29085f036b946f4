"""Say how the localizer is doing, in the log, on its own topics and on ``/diagnostics``."""

import logging
import statistics
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.node import Node

from lipdf_localization.complaints import kind_of
from lipdf_localization.mcl.estimate import Estimate, State
from lipdf_localization.mcl.robot_settings import RobotSettings
from lipdf_localization.ros.common.logs import ALWAYS
from lipdf_localization.ros.common.messages import LATCHED
from lipdf_localization.ros.common.polling import poll_clock
from lipdf_localization.ros.common.wire import writing
from lipdf_localization.ros.mcl.outputs.lock import Lock, should_lock

_LEVELS = {State.TRACKING.value: DiagnosticStatus.OK, State.LOST.value: DiagnosticStatus.ERROR}
_NEWS = {
    State.SEARCHING: 'Searching the map for the robot.',
    State.TRACKING: 'Tracking.',
    State.AMBIGUOUS: 'Ambiguous: several places fit the scans. Drive on, or give an initial pose.',
    State.COASTING: 'Coasting: the map does not confirm the pose, which follows the motion.',
    State.LOST: 'Lost: the scans contradict the pose.',
}
_JUMP = 'moved the pose'  # How the localizer's account of a jump begins.
_START_GRACE = 6.0  # Seconds after a lifecycle step in which inputs may still be setting in.
_GRACE = 2.0  # Seconds for which other trouble must last to be worth a line in the log.
_WARNING_LIFE = 10.0
_MAX_WARNINGS = 8

_log = logging.getLogger(__name__)


class Health:
    """Publishes one status at each `report`, and at once when the localizer's state changes."""

    def __init__(self, node: Node, settings: Callable[[], RobotSettings]) -> None:
        self._node, self._settings = node, settings
        self._lock = Lock(node)
        self._name = f'{node.get_namespace()}/{node.get_name()}: localization'.lstrip('/')
        self._topic = node.create_publisher(DiagnosticStatus, 'localization_health', LATCHED)
        self._diagnostics = node.create_publisher(DiagnosticArray, '/diagnostics', 10)
        self._estimate: Estimate | None = None
        self._update_seconds: deque[float] = deque(maxlen=50)
        self._figures: Mapping[str, str] = {}
        self._waiting: Sequence[str] = ()
        self._doubts: Mapping[str, str] = {}
        self._doubted_since: dict[str, float] = {}
        self._told: set[str] = set()
        self._fine_at = self._restarted = time.monotonic()
        self._warnings: dict[str, tuple[float, str]] = {}  # The last of each kind, and its time.

    def restart(self) -> None:
        """Forget the localizer's state, and allow the inputs a moment to arrive."""
        self._estimate, self._restarted = None, time.monotonic()
        self._lock.send(True)

    def note(self, estimate: Estimate) -> None:
        """Take the localizer's latest word."""
        before, self._estimate = self._estimate, estimate
        if estimate.updated:
            self._update_seconds.append(estimate.update_seconds)
        for warning in estimate.warnings:
            self.warn(warning)
        if before is None or before.state is not estimate.state or self._waiting:
            fine = estimate.state in (State.SEARCHING, State.TRACKING)
            _log.log(logging.INFO if fine else logging.WARNING, _NEWS[estimate.state])
            self._waiting = ()
            self._publish()
        elif (locked := should_lock(estimate, self._settings())) != self._lock.locked:
            self._lock.send(locked)

    def warn(self, text: str, *, usual_at_start: bool = False) -> None:
        """Tell of something that was ignored or assumed, or of a jump."""
        now, is_jump = time.monotonic(), text.startswith(_JUMP)
        if usual_at_start and now < self._restarted + _START_GRACE:
            return
        _log.warning('%s', text, extra=ALWAYS if is_jump else None)
        kind = _JUMP if is_jump else kind_of(text)
        if is_jump or kind in self._warnings or len(self._warnings) < _MAX_WARNINGS:
            self._warnings[kind] = now, text

    def report(
        self, waiting: Sequence[str], doubts: Mapping[str, str], figures: Mapping[str, str]
    ) -> None:
        """Publish the status.

        Parameters
        ----------
        waiting : sequence of str
            What keeps scans from the localizer. It is logged again and again.
        doubts : mapping
            What looks wrong but stops nothing, by kind. Each is logged once it has lasted.
        """
        now = time.monotonic()
        if not waiting:
            self._fine_at = now
        self._doubted_since = {kind: self._doubted_since.get(kind, now) for kind in doubts}
        self._told.intersection_update(doubts)
        if now > self._restarted + _START_GRACE:
            for reason in waiting if now > self._fine_at + _GRACE else ():
                _log.warning('Waiting: %s', reason)
            for kind, since in self._doubted_since.items():
                if kind not in self._told and now > since + _GRACE:
                    self._told.add(kind)
                    _log.warning('%s', doubts[kind])
        self._warnings = {
            kind: last for kind, last in self._warnings.items() if now < last[0] + _WARNING_LIFE
        }
        self._waiting, self._doubts, self._figures = waiting, doubts, figures
        self._publish()

    def _publish(self) -> None:
        estimate = self._estimate
        state = 'waiting' if self._waiting or not estimate else estimate.state.value
        locked = not estimate or state == 'waiting' or should_lock(estimate, self._settings())
        self._lock.send(locked)
        recent = (text for _, text in self._warnings.values())
        values = {
            'state': state,
            'locked': str(locked).lower(),
            'fit': f'{estimate.fit if estimate else 0:.3f}',
            'particles': str(estimate.particle_count if estimate else 0),
            'update_ms': f'{1e3 * statistics.median(self._update_seconds or [0]):.3f}',
            **self._figures,
            'warnings': ' | '.join([*self._doubts.values(), *recent]),
        }
        message = f'{state}: {" | ".join(self._waiting)}' if self._waiting else state
        level = _LEVELS.get(state, DiagnosticStatus.WARN)
        status = writing.status(level, self._name, message, values)
        self._topic.publish(status)
        self._diagnostics.publish(writing.diagnostics(round(poll_clock(self._node) * 1e9), status))
