"""The stamps of a transform that must reach the present time, and no further than it has to.

tf2 does not extrapolate, so each stamp must last until the next transform has arrived. It
interpolates too, so listeners see a correction that is as old as it was post-dated.
"""

import math

REPEAT = 0.06  # Seconds after which the transform is sent again, if no scan has come.

_DELIVERY = 0.06  # Seconds allowed for a transform to reach its listeners' buffers.
_CAUTION = 1.5  # The next interval may be this many times the longest recent one.
_HALF_LIFE = 10.0  # Seconds in which a long interval is half forgotten.
_CLOCK_JUMP = 0.5  # Seconds backwards.


class FreshStamps:
    """Learns how long the intervals between transforms get, by the clock of their listeners."""

    def __init__(self) -> None:
        self._longest = 2 * REPEAT
        self._present = self._stamp = self._expiry = -math.inf
        self._skew = 0.0

    @property
    def running(self) -> bool:
        """Whether the last scan still allows a later stamp."""
        return self._stamp < self._expiry

    def note_scan(self, stamp: float, tolerance: float, now: float) -> None:
        """Allow stamps until ``tolerance`` after a scan's."""
        self._skew = max(0.0, stamp - now)  # A scan from the future shows that the clock lags.
        if now + self._skew < self._present - _CLOCK_JUMP:
            self._present = self._stamp = self._expiry = -math.inf
        elif not self.running:  # A pause of the scans says nothing about our own delays.
            self._present = -math.inf
        self._expiry = max(self._expiry, stamp + tolerance)

    def next(self, now: float, *, parked: bool = False) -> float | None:
        """Return the stamp to send now, or None if it would be no later than the last.

        A ``parked`` robot's transform does not age, so it gets the latest stamp and no repeats.
        """
        present = now + self._skew
        if 0 < (interval := present - self._present) < math.inf:
            self._longest = max(interval, self._longest * 0.5 ** (interval / _HALF_LIFE))
        self._present = present
        lead = math.inf if parked else _CAUTION * self._longest + _DELIVERY
        stamp = min(present + lead, self._expiry)
        if stamp <= self._stamp:
            return None
        self._stamp = stamp
        return stamp

    def stop(self) -> None:
        """Allow no more stamps until the next scan."""
        self._expiry = self._stamp
