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
    While ``self_started`` is true, this node steps back to inactive instead and reports success.
    """

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.self_started = False
        service = next(found for found in self.services if found.srv_type is ChangeState)
        self._ordinary_change = service.callback
        service.callback = self._change_state

    @property
    def state(self) -> str:
        """The lifecycle state's label, such as ``'active'``."""
        return str(self._state_machine.current_state[1])

    def on_hand_over(self) -> None:
        """React to a manager taking over; the node is inactive by now."""

    def _change_state(self, request: Any, response: Any) -> Any:
        wanted = request.transition
        if self.self_started and (wanted.label or wanted.id) in _CONFIGURE:
            _log.info('Asked to configure while running: a lifecycle manager takes over.')
            if self.state == 'active':
                self.trigger_deactivate()
            self.on_hand_over()
            response.success = True
        elif self._is_available(wanted):
            response = self._ordinary_change(request, response)
        else:  # rclpy would raise, and leave the caller waiting for ever.
            _log.warning('Refused transition %s while %s.', wanted.label or wanted.id, self.state)
        self.self_started &= not response.success
        return response

    def _is_available(self, wanted: Any) -> bool:
        return any(
            wanted.label == label if wanted.label else wanted.id == number
            for number, label, *_ in self._state_machine.available_transitions
        )
