"""Log lines that a stream of bad messages cannot flood, and errors turned into such lines."""

import logging
import time
from typing import Any

from lipdf_localization.complaints import kind_of
from lipdf_localization.errors import InputError

ALWAYS = {'always': True}  # As ``extra``, for a warning that must never be held back.

_MAX_KINDS = 32

_log = logging.getLogger(__name__)


class guarded:  # noqa: N801
    """Log an exception instead of raising it; ``subject`` is what was being handled.

    A class, since it wraps every message and a generator would cost five times as much.
    """

    __slots__ = ('_subject',)

    def __init__(self, subject: str) -> None:
        self._subject = subject

    def __enter__(self) -> None:
        """Begin the guarded block."""

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        """Log and swallow anything but a request to exit."""
        if not isinstance(error, Exception):
            return False
        if isinstance(error, InputError):
            _log.warning('Ignored %s: %s', self._subject, error)
        else:
            text = 'Failed to handle %s, and carried on. Please report this:'
            _log.error(text, self._subject, exc_info=error)
        return True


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
        elif not (hasattr(record, 'always') or self._is_due(text)):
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
