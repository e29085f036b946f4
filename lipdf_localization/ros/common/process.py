"""Run a node as a process: start it, keep it alive, and end it cleanly."""

import contextlib
import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import rclpy
from rclpy.exceptions import ParameterException
from rclpy.executors import ExternalShutdownException, SingleThreadedExecutor
from rclpy.logging import get_logger
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from lipdf_localization.errors import InputError
from lipdf_localization.ros.common.logs import ThrottledLog

_SIGNAL_DELAY = 0.2  # Seconds; Python handles a signal only once the executor's wait returns.
_THREAD_GRACE = 1.0
_EVENT_PERIOD = 1.0

_log = logging.getLogger(__name__)


def run_node(make_node: Callable[[], Node], args: Sequence[str] | None = None) -> int:
    """Spin a node until it is told to stop, and return the process's exit status.

    - SIGINT and SIGTERM give status 0. ``destroy_node`` runs while the node can still publish.
    - `InputError` from ``make_node`` gives one line and status 2.
    - An exception in a callback is logged and the node carries on.
    - A callback ends the process with ``raise SystemExit(status)``.
    - The package's `logging` output goes to the node's log, warnings at a throttled rate.
    """
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    try:
        _start_ros(args)
        with _log_to_ros() as log:
            node = make_node()
            log.logger = node.get_logger()
            status = _spin(node, stop)
    except (InputError, ParameterException) as error:
        print(f'error: {error}', file=sys.stderr)
        status = 2
    finally:
        # A terminal and a launch file each send their own SIGINT; the second must not kill us.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)
        rclpy.try_shutdown()
    _abandon_busy_threads(status)
    return status


@contextlib.contextmanager
def guarded(subject: str) -> Iterator[None]:
    """Log an exception instead of raising it; ``subject`` is what was being handled."""
    try:
        yield
    except InputError as error:
        _log.warning('Ignored %s: %s', subject, error)
    except ExternalShutdownException:
        raise SystemExit(0) from None
    except Exception:
        _log.exception('Failed to handle %s, and carried on. Please report this:', subject)


def _start_ros(args: Sequence[str] | None) -> None:
    # rclpy's own handlers would shut the context down before the node could say goodbye.
    try:
        rclpy.init(
            args=None if args is None else list(args),
            signal_handler_options=SignalHandlerOptions.NO,
        )
    except RuntimeError as error:  # Such as a missing or malformed parameter file.
        raise InputError(' '.join(str(error).split())) from None


@contextlib.contextmanager
def _log_to_ros() -> Iterator[ThrottledLog]:
    handler = ThrottledLog(get_logger('lipdf'))
    package = logging.getLogger('lipdf_localization')
    package.setLevel(logging.INFO)
    package.propagate = False
    package.addHandler(handler)
    try:
        yield handler
    finally:
        package.removeHandler(handler)


class _LeanExecutor(SingleThreadedExecutor):
    """Spares most of the work of building wait sets, which costs more than a filter update.

    The QoS events of publishers and subscriptions only ever log a warning, so it looks for them
    only now and then. And it does not wake itself after each callback, as rclpy's executors do
    for the sake of their other threads.
    """

    def __init__(self) -> None:
        super().__init__()
        self._with_events, self._next_events = False, 0.0
        guard: Any = self._guard
        wake, own_thread = guard.trigger, threading.get_ident()
        guard.trigger = lambda: threading.get_ident() == own_thread or wake()

    def step(self) -> None:
        now = time.monotonic()
        self._with_events = now >= self._next_events
        if self._with_events:
            self._next_events = now + _EVENT_PERIOD
        self.spin_once(timeout_sec=_SIGNAL_DELAY)

    def can_execute(self, entity: Any) -> bool:
        if hasattr(entity, 'event_type') and not self._with_events:
            return False
        return bool(super().can_execute(entity))


def _spin(node: Node, stop: threading.Event) -> int:
    executor = _LeanExecutor()
    executor.add_node(node)
    try:
        while not stop.is_set() and rclpy.ok():
            with guarded('a message'):
                executor.step()
    except SystemExit as request:
        return int(request.code or 0)
    finally:
        node.destroy_node()
        executor.shutdown()
    return 0


def _abandon_busy_threads(status: int) -> None:
    """Exit now if a worker is still busy: a compilation or a search cannot be interrupted."""
    for thread in threading.enumerate():
        if thread is not threading.current_thread() and not thread.daemon:
            thread.join(_THREAD_GRACE)
            if thread.is_alive():
                sys.stdout.flush()
                sys.stderr.flush()
                os._exit(status)
