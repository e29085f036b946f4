"""A lifecycle node that can start itself and still be taken over by a manager."""

import logging
from typing import Any

from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from rclpy.lifecycle import LifecycleNode

_CONFIGURE = ('configure', Transition.TRANSITION_CONFIGURE)

_log = logging.getLogger(__name__)


class SelfStartingNode(LifecycleNode):
    """A lifecycle node whose ``change_state`` service allows for a start without a manager.

    A manager begins with configure, which a node that is already running would have to refuse.
    After `start_itself`, this node instead goes through deactivate, cleanup and configure with
    ``handing_over`` set, so that its callbacks can keep what they have.
    """

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.handing_over = False
        self._self_started = False
        service = next(found for found in self.services if found.srv_type is ChangeState)
        self._ordinary_change = service.callback
        service.callback = self._change_state

    @property
    def state(self) -> str:
        """The lifecycle state's label, such as ``'active'``."""
        return str(self._state_machine.current_state[1])

    def start_itself(self) -> None:
        """Configure and activate as soon as the node spins, unless a manager is quicker."""
        self.create_guard_condition(self._start).trigger()

    def _start(self) -> None:
        if self.state == 'unconfigured':
            self.trigger_configure()
            if self.state == 'inactive':
                self.trigger_activate()
            self._self_started = self.state == 'active'

    def _hand_over(self) -> None:
        _log.info('Asked to configure while running: a lifecycle manager takes over.')
        self.handing_over = True
        self.trigger_deactivate()
        self.trigger_cleanup()
        self.trigger_configure()
        self.handing_over = False

    def _change_state(self, request: Any, response: Any) -> Any:
        wanted = request.transition
        if self._self_started and (wanted.label or wanted.id) in _CONFIGURE:
            self._hand_over()
            response.success = self.state == 'inactive'
        elif self._is_available(wanted):
            response = self._ordinary_change(request, response)
        else:  # rclpy would raise, and leave the caller waiting for ever.
            _log.warning('Refused transition %s while %s.', wanted.label or wanted.id, self.state)
        self._self_started &= not response.success
        return response

    def _is_available(self, wanted: Any) -> bool:
        return any(
            wanted.label == label if wanted.label else wanted.id == number
            for number, label, *_ in self._state_machine.available_transitions
        )
