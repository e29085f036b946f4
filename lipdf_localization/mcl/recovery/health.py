"""How the latest scans agree with the map at the filter's pose."""

_SMOOTHING = 0.4  # The newest check's share in the recent means.
_HABIT = 0.01  # Its share in the usual hits: a memory of some twenty metres.
_RIGHT, _STALE = 0.92, 0.8  # The hits on a map that is right, and on one that is clearly not.
SCATTER = 0.05  # Of the hits; a larger fall is only ever got used to slowly.
_FIRST_USUAL = 0.75  # Until this robot has shown what it gets on this map.


class Health:
    """Running means of the shares of a scan's points.

    Attributes
    ----------
    hits, through, unknown : float
        The shares that end on a wall, that instead pass through one, and that end in the unknown.
    count : int
        The points of the last scan.
    usual : float
        The hits that this robot has had where this map is known. It may be old, or rough.
    moving : float
        The share that is of things that move, which are no fault of the map.
    """

    def __init__(self) -> None:
        self.usual, self._habit = _FIRST_USUAL, _SMOOTHING
        self.moving = 0.0
        self.restart()

    def restart(self) -> None:
        """Forget the recent scans, as the pose has been replaced or the robot carried."""
        self.hits = self.through = self.unknown = 0.0
        self.count, self._share = 0, 1.0

    @property
    def fit(self) -> float:
        """The hits less twice the share through walls, at least 0."""
        return max(self.hits - 2 * self.through, 0.0)

    @property
    def misses(self) -> float:
        """The share that the map speaks of, and does not explain."""
        return 1 - self.hits - self.unknown

    @property
    def staleness(self) -> float:
        """How wrong the map is around here, from 0 to 1."""
        return min(
            max((_RIGHT - (self.hits + self.usual) / 2 - self.moving) / (_RIGHT - _STALE), 0.0),
            1.0,
        )

    @property
    def is_map_right(self) -> bool:
        """Whether the map has usually been right, whatever the latest scans say."""
        return self.usual > _STALE

    @property
    def _expected(self) -> float:
        """The usual hits, for a scan of which the map knows as much as of the recent ones."""
        return self.usual * (1 - self.unknown)

    def falls_short(self, margin: float = SCATTER) -> bool:
        """Return whether the hits are over a margin below the usual, where the map is known."""
        return self.hits < self._expected - margin

    def observe(self, count: int, hits: float, through: float, unknown: float) -> None:
        """Take in a scan's number of points, and their shares."""
        share, self._share, self.count = self._share, _SMOOTHING, count
        self.hits += share * (hits - self.hits)
        self.through += share * (through - self.through)
        self.unknown += share * (unknown - self.unknown)

    def accept(self) -> None:
        """Lower the usual hits, as a search has shown that the map is to blame for the recent."""
        self.usual += _SMOOTHING * min(self.hits - self._expected, 0.0)

    def get_used(self) -> None:
        """Count the recent scans as usual."""
        self._habit = max(self._habit / (1 + self._habit), _HABIT)
        gain = self.hits - self._expected
        self.usual += gain * (self._habit if gain > -SCATTER else _HABIT)
