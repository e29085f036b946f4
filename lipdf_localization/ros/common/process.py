"""Run a node as a process: start it, keep it alive, and end it cleanly."""

import contextlib
import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence

import rclpy
from rclpy.exceptions import ParameterException
from rclpy.logging import get_logger
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from lipdf_localization.errors import InputError
from lipdf_localization.ros.common.executor import Executor
from lipdf_localization.ros.common.logs import ThrottledLog, guarded

__all__ = ['guarded', 'run_node']

_SIGNAL_DELAY = 0.2  # Seconds; Python handles a signal only once the executor's wait returns.
_THREAD_GRACE = 0.2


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
        _stop_ros()
    _abandon_busy_threads(status)
    return status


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


def _spin(node: Node, stop: threading.Event) -> int:
    executor = Executor(node)
    try:
        while not stop.is_set() and rclpy.ok():
            with guarded('a message'):
                executor.step(_SIGNAL_DELAY)
    except SystemExit as request:
        return int(request.code or 0)
    finally:
        node.destroy_node()
    return 0


def _stop_ros() -> None:
    # From Kilted on this destroys every node, even one whose constructor raised halfway.
    with contextlib.suppress(AttributeError):
        rclpy.try_shutdown()


def _abandon_busy_threads(status: int) -> None:
    """Exit now if a worker is still busy: preparing a map or searching cannot be interrupted."""
    deadline = time.monotonic() + _THREAD_GRACE
    for thread in threading.enumerate():
        if thread is not threading.current_thread() and not thread.daemon:
            thread.join(max(0.0, deadline - time.monotonic()))
            if thread.is_alive():
                sys.stdout.flush()
                sys.stderr.flush()
                os._exit(status)
