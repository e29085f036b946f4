"""Wait for a node's work and do it, at a fraction of the cost of rclpy's executors.

For every callback those build a wait set, a timer and a coroutine, which together take longer
than an update of the filter. This one keeps its wait set, and calls plain functions. It serves
subscriptions, timers, guard conditions and services; not clients, actions or QoS events.
"""

import contextlib
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from typing import Any

from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node

from lipdf_localization.ros.common.logs import guarded
from lipdf_localization.ros.common.polling import take

_ATTEMPTS = 10  # The middleware waits 0.1 s at each.


class Executor:
    """Runs one node's callbacks on the calling thread.

    A service that would take long may return a `Future` of its response.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self._sizes: tuple[int, ...] = (0, 1, 0, 0, 0)
        self._wait_set: Any = None

    def step(self, timeout: float) -> None:
        """Wait for at most some seconds, then run every callback that is due."""
        node = self._node
        subscriptions = [s for s in node.subscriptions if s.callback_group.can_execute(s)]
        guards, timers, services = list(node.guards), list(node.timers), list(node.services)
        wait_set = self._empty_set(len(subscriptions), len(guards), len(timers), 0, len(services))
        kinds = (
            ('subscription', subscriptions, wait_set.add_subscription, self._receive),
            ('guard_condition', guards, wait_set.add_guard_condition, self._signal),
            ('timer', timers, wait_set.add_timer, self._tick),
            ('service', services, wait_set.add_service, self._answer),
        )
        for _, entities, add, _ in kinds:
            for entity in entities:
                add(entity.handle)
        wait_set.wait(round(timeout * 1e9))
        # Listed before any runs, since one callback may destroy another's entity.
        due = [
            (run, entity)
            for name, entities, _, run in kinds
            if (ready := wait_set.get_ready_entities(name))
            for entity in entities
            if entity.handle.pointer in ready
        ]
        for run, entity in due:
            with guarded('a message'):
                run(entity)

    def _empty_set(self, *sizes: int) -> Any:
        if self._wait_set is None or any(map(int.__gt__, sizes, self._sizes)):
            self._sizes = tuple(map(max, sizes, self._sizes))
            context = self._node.context.handle
            self._wait_set = rclpy_implementation.WaitSet(*self._sizes, 0, context)
        self._wait_set.clear_entities()
        return self._wait_set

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

    def _answer(self, service: Any) -> None:
        if service in self._node.services:
            request, header = service.handle.service_take_request(service.srv_type.Request)
            if header is not None:
                response = service.callback(request, service.srv_type.Response())
                if isinstance(response, Future):
                    response.add_done_callback(lambda job: _respond(service, job.result, header))
                else:
                    _respond(service, lambda: response, header)


def _respond(service: Any, response: Callable[[], Any], header: Any) -> None:
    """Send an answer, several times if need be: a busy computer is slow to find a new client."""
    with guarded(f'a call of {service.srv_name}'), contextlib.suppress(CancelledError):
        for _ in range(_ATTEMPTS):
            with warnings.catch_warnings(record=True) as timeouts:  # rclpy's only sign of one.
                warnings.simplefilter('always', RuntimeWarning)
                service.send_response(response(), header)
            if not any('send response' in str(caught.message) for caught in timeouts):
                return
