"""Bring the localizer up to date with a new map or new settings, off the node's thread."""

import concurrent.futures
import logging
import time
from collections.abc import Callable
from typing import Any

from lipdf_localization.errors import InputError
from lipdf_localization.mcl.calibration import Calibration
from lipdf_localization.mcl.localizer import Localizer
from lipdf_localization.mcl.occupancy import OccupancyMap
from lipdf_localization.mcl.settings import LocalizerSettings

_SEARCH_WAIT = 0.02  # Seconds; less than the period of a fast laser.

_log = logging.getLogger(__name__)


class _Searcher(concurrent.futures.ThreadPoolExecutor):
    """Waits a moment for each search, so that a short one serves the scan that began it."""

    def submit(self, *arguments: Any, **keywords: Any) -> concurrent.futures.Future[Any]:
        job = super().submit(*arguments, **keywords)
        concurrent.futures.wait([job], _SEARCH_WAIT)
        return job


class Preparation:
    """Owns the localizer, and lends it to a worker for changes that may take seconds.

    Assign ``occupancy`` and ``settings`` at any time; `begin_change` applies the latest.
    ``on_done`` is called from the worker.

    Attributes
    ----------
    failure : str or None
        Why the last change could not be made.
    """

    def __init__(self, settings: LocalizerSettings, on_done: Callable[[], None]) -> None:
        self.settings = settings
        self.occupancy: OccupancyMap | None = None
        self.failure: str | None = None
        self.backend = ''  # Empty until the first map is ready.
        self._calibration = Calibration({})
        self._on_done, self._begun = on_done, 0.0
        self._worker = concurrent.futures.ThreadPoolExecutor(1, 'preparation')
        self._searcher = _Searcher(1, 'search')
        self._localizer: Localizer | None = None
        self._job: concurrent.futures.Future[None] | None = None
        self._applied: tuple[OccupancyMap | None, LocalizerSettings | None] = None, None

    @property
    def busy(self) -> bool:
        """Whether the worker has the localizer."""
        return self._job is not None and not self._job.done()

    @property
    def busy_for(self) -> float:
        """The seconds for which the worker has had the localizer; 0 if it has not."""
        return time.monotonic() - self._begun if self.busy else 0.0

    def localizer(self) -> Localizer | None:
        """Return the localizer if it is free and has a map."""
        return None if self.busy else self._localizer

    def calibration(self) -> Calibration:
        """Return what the localizer had learnt when it was last free."""
        if localizer := self.localizer():
            self._calibration = localizer.calibration
        return self._calibration

    def begin_change(self) -> None:
        """Lend the localizer to the worker, if it is free and a change is due."""
        if self.occupancy and self._applied != (self.occupancy, self.settings) and not self.busy:
            self._applied, self._begun = (self.occupancy, self.settings), time.monotonic()
            self._job = self._worker.submit(self._apply, self.occupancy, self.settings)
            self._job.add_done_callback(lambda _: self._on_done())

    def close(self) -> None:
        """Let the threads end."""
        self._worker.shutdown(wait=False, cancel_futures=True)
        self._searcher.shutdown(wait=False, cancel_futures=True)

    def _apply(self, occupancy: OccupancyMap, settings: LocalizerSettings) -> None:
        try:
            self._change(occupancy, settings)
            self.failure = None
        except Exception as error:
            cause = 'not enough memory' if isinstance(error, MemoryError) else error
            self.failure = f'the map or the parameters cannot be used: {cause}'
            expected = isinstance(error, InputError | MemoryError)
            _log.error('%s', self.failure, exc_info=not expected)

    def _change(self, occupancy: OccupancyMap, settings: LocalizerSettings) -> None:
        started = time.monotonic()
        localizer = self._localizer
        is_new = localizer is None or localizer.occupancy is not occupancy
        if localizer is None:
            localizer = self._localizer = Localizer(occupancy, settings, executor=self._searcher)
        if localizer.settings != settings:
            localizer.configure(settings)
        localizer.set_map(occupancy)
        if is_new:
            size = occupancy.width, occupancy.height, occupancy.resolution
            seconds = time.monotonic() - started
            _log.info('Prepared a map of %d x %d cells at %.3g m in %.1f s.', *size, seconds)
        if localizer.backend != self.backend:
            self.backend = localizer.backend
            _log.info('Running on the %s back end.', self.backend)
