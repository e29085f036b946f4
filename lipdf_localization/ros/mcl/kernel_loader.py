"""Load the Numba kernels in the background, with NumPy standing in while they compile."""

import concurrent.futures
import dataclasses
import gc
import logging
import time
from collections.abc import Callable

from lipdf_localization.mcl.localizer import warm_up
from lipdf_localization.mcl.settings import LocalizerSettings

_PATIENCE = 2.5  # Seconds: enough to load kernels from the disk cache, not to compile them.

_log = logging.getLogger(__name__)


class KernelLoader:
    """Says which settings can run without a pause. ``on_done`` is called from another thread."""

    _job: 'concurrent.futures.Future[bool]'
    _deadline: float
    _announced: bool

    def __init__(self, settings: LocalizerSettings, on_done: Callable[[], None]) -> None:
        self._on_done = on_done
        self._worker = concurrent.futures.ThreadPoolExecutor(1, 'kernels')
        self._start(settings)
        self._deadline -= time.thread_time()  # Slow imports have used up some of the patience.

    def usable(self, settings: LocalizerSettings) -> LocalizerSettings | None:
        """Return the settings or their NumPy stand-in; None while it is better to wait."""
        if self._job.done() and settings != self._settings:
            self._start(settings)
        if self._job.done():
            if self._job.result():
                return settings
        elif time.monotonic() < self._deadline:
            return None
        elif not self._announced and settings.backend != 'numpy':
            self._announced = True
            _log.info(
                'The NumPy back end stands in until the Numba kernels are ready. The first time, '
                'they are compiled, which takes up to a minute.'
            )
        return dataclasses.replace(settings, backend='numpy')

    def wait(self) -> None:
        """Wait for kernels that only need loading."""
        concurrent.futures.wait([self._job], max(0.0, self._deadline - time.monotonic()))

    def close(self) -> None:
        """Let the thread end."""
        self._worker.shutdown(wait=False)

    def _start(self, settings: LocalizerSettings) -> None:
        self._settings, self._announced = settings, False
        self._deadline = time.monotonic() + _PATIENCE
        self._job = self._worker.submit(_load, settings)
        self._job.add_done_callback(lambda _: self._on_done())


def _load(settings: LocalizerSettings) -> bool:
    try:
        warm_up(settings)
    except Exception:
        _log.exception('The kernels failed to load, so the NumPy back end is used:')
        return False
    if not gc.get_freeze_count():
        gc.freeze()  # A full collection would walk all of Numba's objects, and miss scans.
    return True
