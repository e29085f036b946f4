"""Hold back the log, so that what matters most can be said first."""

import logging


class HeldLog(logging.Handler):
    """Within a ``with`` block, keeps the package's log from being written until asked."""

    def __init__(self) -> None:
        super().__init__()
        self.records: list[logging.LogRecord] = []
        self._logger = logging.getLogger('lipdf_localization')
        self._handlers = self._logger.handlers

    def __enter__(self) -> 'HeldLog':
        self._logger.handlers = [self]
        return self

    def __exit__(self, *_: object) -> None:
        self._logger.handlers = self._handlers
        self.write()

    def emit(self, record: logging.LogRecord) -> None:
        """Keep a record."""
        self.records.append(record)

    def write(self) -> None:
        """Write the records so far."""
        for record in self.records:
            for handler in self._handlers:
                handler.handle(record)
        self.records.clear()

    def take(self) -> list[str]:
        """Return the messages so far, which will not be written."""
        records, self.records = self.records, []
        return [record.getMessage() for record in records]
