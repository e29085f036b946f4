"""Wait for a node's work and do it, at a fraction of the cost of rclpy's executors.

For every callback those build a wait set, a timer and a coroutine, which together take longer
than an update of the filter. This one keeps its wait set, and calls plain functions. It serves
subscriptions, timers, guard conditions and services; not clients, actions or QoS events.
"""

import contextlib
import math
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from typing import Any

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.timer import Timer

from lipdf_localization.ros.common.logs import guarded
from lipdf_localization.ros.common.polling import take

_EARLY, _LATE = 0.3, 0.8  # The shares of its period by which a chore may be off.
_ATTEMPTS = 10  # The middleware waits 0.1 s at each.


class _Chores(MutuallyExclusiveCallbackGroup):
    """Marks a timer that keeps its rate, but not its exact times."""


def create_chore(node: Node, period: float, callback: Callable[[], None]) -> Timer:
    """Return a timer by the wall clock that, where it can, runs when the node is awake anyway."""
    return node.create_timer(period, callback, _Chores(), Clock(clock_type=ClockType.STEADY_TIME))


class Executor:
    """Runs one node's callbacks on the calling thread.

    A service that would take long may return a `Future` of its response.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self._entities: list[list[Any]] = []
        self._wait_set: Any = None
        self._adds: list[tuple[Callable[[Any], None], Any]] = []
        self._runs: dict[str, dict[int, tuple[Callable[[Any], None], Any]]] = {}
        self._chores: list[Any] = []

    def step(self, timeout: float) -> None:
        """Wait for at most some seconds, then run every callback that is due."""
        node = self._node
        subscriptions = [s for s in node.subscriptions if s.callback_group.can_execute(s)]
        others: tuple[Any, ...] = node.guards, node.timers, node.services
        entities = [subscriptions, *map(list, others)]
        if entities != self._entities:
            self._plan(entities)
        wait_set = self._wait_set
        wait_set.clear_entities()
        for add, handle in self._adds:
            add(handle)
        latest = (_until_due(timer) + _LATE * timer.timer_period_ns for timer in self._chores)
        wait_set.wait(max(0, round(min([timeout * 1e9, *latest]))))
        due = [
            runs[pointer]
            for kind, runs in self._runs.items()
            for pointer in wait_set.get_ready_entities(kind)
            if pointer in runs
        ]
        for run, entity in (*due, *((self._do_chore, timer) for timer in self._chores)):
            with guarded('a message'):
                run(entity)

    def _plan(self, entities: list[list[Any]]) -> None:
        self._entities = subscriptions, guards, timers, services = entities
        self._chores = [timer for timer in timers if isinstance(timer.callback_group, _Chores)]
        timers = [timer for timer in timers if timer not in self._chores]
        sizes = len(subscriptions), len(guards), len(timers), 0, len(services), 0
        self._wait_set = rclpy_implementation.WaitSet(*sizes, self._node.context.handle)
        self._adds, self._runs = [], {}
        for kind, members, run in (
            ('subscription', subscriptions, self._receive),
            ('guard_condition', guards, self._signal),
            ('timer', timers, self._tick),
            ('service', services, self._answer),
        ):
            add = getattr(self._wait_set, f'add_{kind}')
            self._adds += [(add, member.handle) for member in members]
            if members:
                self._runs[kind] = {member.handle.pointer: (run, member) for member in members}

    # Each of these looks for its entity first, since an earlier callback may have destroyed it.

    def _receive(self, subscription: Any) -> None:
        if subscription in self._node.subscriptions and (got := take(subscription)) is not None:
            subscription.callback(got)

    def _signal(self, guard: Any) -> None:
        if guard in self._node.guards:
            guard.callback()

    def _tick(self, timer: Any) -> None:
        if timer in self._node.timers and timer.handle.is_timer_ready():
            timer.handle.call_timer()
            timer.callback()

    def _do_chore(self, timer: Any) -> None:
        if timer in self._node.timers and _until_due(timer) < _EARLY * timer.timer_period_ns:
            timer.handle.call_timer()
            timer.callback()

    def _answer(self, service: Any) -> None:
        if service in self._node.services:
            request, header = service.handle.service_take_request(service.srv_type.Request)
            if header is not None:
                response = service.callback(request, service.srv_type.Response())
                if isinstance(response, Future):
                    response.add_done_callback(lambda job: _respond(service, job.result, header))
                else:
                    _respond(service, lambda: response, header)


def _until_due(timer: Any) -> float:
    """Return the nanoseconds until a timer is due; infinite if it is cancelled."""
    handle = timer.handle
    return math.inf if handle.is_timer_canceled() else float(handle.time_until_next_call())


def _respond(service: Any, response: Callable[[], Any], header: Any) -> None:
    """Send an answer, several times if need be: a busy computer is slow to find a new client."""
    with guarded(f'a call of {service.srv_name}'), contextlib.suppress(CancelledError):
        for _ in range(_ATTEMPTS):
            with warnings.catch_warnings(record=True) as timeouts:  # rclpy's only sign of one.
                warnings.simplefilter('always', RuntimeWarning)
                service.send_response(response(), header)
            if not any('send response' in str(caught.message) for caught in timeouts):
                return
