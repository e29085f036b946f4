"""Judge from the scans whether the pose is still right."""

from lipdf_localization.mcl.recovery.matching import fit_of

_SMOOTHING = 0.3  # The newest scan's share in the recent means,
_HABIT = 0.005  # and in the usual fit.
_FIRST_USUAL = 0.85

# Each pair is a limit while tracking, and the stricter one that ends being lost.
_MOST_THROUGH = (0.25, 0.15)
_FEWEST_HITS = (0.2, 0.3)
_LEAST_OF_USUAL = (0.55, 0.65)

_SUSPECT_THROUGH, _SUSPECT_HITS = 0.1, 0.5


class Health:
    """Running means of how the scans agree with the map at the filter's pose.

    Attributes
    ----------
    fit : float
        The recent share of beams that end on a wall, less twice the share that pass through one.
    usual : float
        The fit that this robot has had in this map, which may be an old or a rough one.
    lost : bool
        Whether many beams pass through walls, few end on one, or the fit is far below the usual.
    """

    def __init__(self) -> None:
        self.usual = _FIRST_USUAL
        self.restart()

    def restart(self) -> None:
        """Forget the recent scans, as the pose has been replaced."""
        self.fit, self.lost = 0.0, False
        self._hits = self._through = 0.0
        self._share = 1.0

    @property
    def suspect(self) -> bool:
        """Whether the scans speak against the pose, and not merely for another."""
        return self.lost or self._through > _SUSPECT_THROUGH or self._hits < _SUSPECT_HITS

    def observe(self, hits: float, through: float, clear: float) -> float:
        """Take in a scan's shares of the ``clear`` share of its beams, and return its fit.

        A beam that an obstacle blocks is neither for the pose nor against it: half a hit.
        """
        hits, through = hits * clear + (1 - clear) / 2, through * clear
        self._hits += self._share * (hits - self._hits)
        self._through += self._share * (through - self._through)
        self._share = _SMOOTHING
        self.fit = fit_of(self._hits, self._through)
        was = self.lost
        if self._through > _MOST_THROUGH[was] or self._hits < _FEWEST_HITS[was]:
            self.lost = True
        else:
            self.lost = self.fit < _LEAST_OF_USUAL[was] * self.usual
            self.usual += _HABIT * (self.fit - self.usual)
        return fit_of(hits, through)
