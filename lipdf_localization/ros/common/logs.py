"""Log lines that a stream of bad messages cannot flood."""

import logging
import time
from typing import Any

from lipdf_localization.complaints import kind_of

_MAX_KINDS = 32


class ThrottledLog(logging.Handler):
    """Write to a node's logger, each kind of complaint at most once per ``period`` seconds.

    As a `logging.Handler` it also carries the library's log into the node's.
    """

    def __init__(self, logger: Any, period: float = 10.0) -> None:
        super().__init__()
        self.logger = logger
        self._period = period
        self._last_said: dict[str, float] = {}

    def emit(self, record: logging.LogRecord) -> None:
        """Pass on one record; warnings and errors only if their kind is due."""
        text = self.format(record)
        if record.levelno < logging.WARNING:
            self.logger.info(text)
        elif not self._is_due(text):
            return
        elif record.levelno < logging.ERROR:
            self.logger.warning(text)
        else:
            self.logger.error(text)

    def _is_due(self, text: str) -> bool:
        now = time.monotonic()
        kind = kind_of(text)
        self._last_said = {
            said: when for said, when in self._last_said.items() if now - when < self._period
        }
        if kind in self._last_said or len(self._last_said) >= _MAX_KINDS:
            return False
        self._last_said[kind] = now
        return True
