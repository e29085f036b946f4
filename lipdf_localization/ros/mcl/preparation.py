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
    """Owns the localizer, and has a worker do the changes that may take seconds.

    Assign ``occupancy`` and ``settings`` at any time; `begin_change` takes up the latest. The
    localizer goes on while a new map is prepared, but is lent to the worker for new settings.
    ``on_done`` is called from the worker.

    Attributes
    ----------
    failure : str or None
        Why the last change could not be made.
    backend : str
        Empty until the first map is ready.
    """

    def __init__(self, settings: LocalizerSettings, on_done: Callable[[], None]) -> None:
        self.settings = settings
        self.occupancy: OccupancyMap | None = None
        self.failure: str | None = None
        self.backend = ''
        self._on_done = on_done
        self._worker = concurrent.futures.ThreadPoolExecutor(1, 'preparation')
        self._searcher = _Searcher(1, 'search')
        self._localizer: Localizer | None = None
        self._calibration = Calibration({})
        self._job: concurrent.futures.Future[None] | None = None
        self._begun: tuple[OccupancyMap | None, LocalizerSettings | None] = None, None
        self._lent_at: float | None = None
        self._ready: OccupancyMap | None = None  # Prepared, and not yet in use.

    @property
    def busy(self) -> bool:
        """Whether a change is under way."""
        return self._job is not None and not self._job.done()

    @property
    def lent_for(self) -> float:
        """The seconds for which the worker has had the localizer; 0 if it has not."""
        return time.monotonic() - self._lent_at if self._lent_at and self.busy else 0.0

    def localizer(self) -> Localizer | None:
        """Return the localizer, with the newest map that is ready, unless it is lent."""
        if self._job and self._job.done():
            ready, self._ready, self._job, self._lent_at = self._ready, None, None, None
            if ready and self._localizer:
                self._attempt(self._localizer.set_map, ready)
        return None if self._lent_at else self._localizer

    def calibration(self) -> Calibration:
        """Return what the localizer had learnt when it was last free."""
        if localizer := self.localizer():
            self._calibration = localizer.calibration
        return self._calibration

    def begin_change(self) -> None:
        """Set the worker to any change that is due, once `localizer` has taken up the last."""
        occupancy, settings = wanted = self.occupancy, self.settings
        if occupancy is None or self._job or wanted == self._begun:
            return
        self._begun = wanted
        if self._localizer and self._localizer.settings == settings:
            self._job = self._worker.submit(
                self._attempt, self._prepare, self._localizer, occupancy
            )
        else:
            self._lent_at = time.monotonic()
            self._job = self._worker.submit(self._attempt, self._change, occupancy, settings)
        self._job.add_done_callback(lambda _: self._on_done())

    def close(self) -> None:
        """Let the threads end."""
        self._worker.shutdown(wait=False, cancel_futures=True)
        self._searcher.shutdown(wait=False, cancel_futures=True)

    def _attempt(self, change: Callable[..., None], *arguments: Any) -> None:
        try:
            change(*arguments)
            self.failure = None
        except Exception as error:
            cause = 'not enough memory' if isinstance(error, MemoryError) else error
            self.failure = f'the map or the parameters cannot be used: {cause}'
            expected = isinstance(error, InputError | MemoryError)
            _log.error('%s', self.failure, exc_info=not expected)

    def _prepare(self, localizer: Localizer, occupancy: OccupancyMap) -> None:
        started = time.monotonic()
        if occupancy.fingerprint != localizer.occupancy.fingerprint:  # `set_map` needs both too.
            localizer.prepare(occupancy)
            self._ready = occupancy
            _tell_of(occupancy, started)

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
            _tell_of(occupancy, started)
        if localizer.backend != self.backend:
            self.backend = localizer.backend
            _log.info('Running on the %s back end.', self.backend)


def _tell_of(occupancy: OccupancyMap, started: float) -> None:
    size = occupancy.width, occupancy.height, occupancy.resolution
    seconds = time.monotonic() - started
    _log.info('Prepared a map of %d x %d cells at %.3g m in %.1f s.', *size, seconds)
