"""The Gaussian particle filter (Kotecha and Djurić, 2003)."""

from lipdf_localization.filters.gaussian_model import square_root
from lipdf_localization.filters.particle_filter import SIR
from lipdf_localization.fitting.angles import wrap


class GPF(SIR):
    """Keep only a mean and a covariance between steps, and draw fresh particles from them.

    It never resamples, so ``resampler`` and ``resample_below`` have no effect; and it cannot
    keep two hypotheses apart. The arguments are those of `SIR`.
    """

    def _renew(self) -> None:
        noise = self._rng.standard_normal((self._count, self.particles.shape[1]))
        drawn = self.mean + noise.dot(square_root(self.covariance))
        self._restart(wrap(drawn, self._angles))
