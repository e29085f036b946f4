"""How the ellipse moves from frame to frame (equations 47 and 49).

A state is a row of x, y, the half axes Hx and Hy, the velocities along x and y, and the growth
ȧ. That is the paper's state, ordered so that its first four numbers are the ellipse.
"""

import math

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.tracking.box import MIN_SIDE, size_of
from lipdf_localization.tracking.settings import TrackerSettings

POSITION, AXES, ELLIPSE, VELOCITY, GROWTH = slice(0, 2), slice(2, 4), slice(0, 4), slice(4, 6), 6

_GROWTH_KEPT = 0.5
# A shaking camera moves a tiny target by more than its size: this share of the frame's diagonal.
_LEAST_JUMP = 0.025
_SPARE_NOISE = 16_384
_MAX_SPEED = 2.0


class Motion:
    """The paper's constant velocity, and jumps: some particles try a new velocity altogether.

    Noise is drawn once and read at a random offset, since drawing it anew would take as long
    as the fulcrums do.
    """

    def __init__(
        self, settings: TrackerSettings, shape: tuple[int, ...], rng: np.random.Generator
    ) -> None:
        self._settings = settings
        self._height, self._width = shape[:2]
        count = settings.particles + _SPARE_NOISE
        self._noise = rng.standard_normal((7, count))
        step = settings.time_step
        root = np.linalg.cholesky([[step**3 / 3, step**2 / 2], [step**2 / 2, step]])
        for rows in ([0, 4], [1, 5]):
            self._noise[rows] = root @ self._noise[rows]
        # An even spread of lengths makes short jumps the densest.
        length, angle = rng.random(count), rng.uniform(0, 2 * np.pi, count)
        self._jumps = length * np.array([np.cos(angle), np.sin(angle)])
        self._is_jump = rng.random(count) < settings.jump_share

    def reach(self, state: Array) -> float:
        """Return how far a target in this (7,) state can get in one frame, in pixels."""
        unit = max(size_of(state), _LEAST_JUMP * math.hypot(self._width, self._height))
        speed = self._settings.time_step * math.hypot(*state[VELOCITY])
        return self._settings.jump_reach * unit + min(speed, _MAX_SPEED * unit)

    def move(self, particles: Array, last: Array, rng: np.random.Generator) -> Array:
        """Draw the next (N, 7) states, within `reach` of the ``last`` (7,) estimate."""
        settings, reach = self._settings, self.reach(last)
        start = int(rng.random() * _SPARE_NOISE)
        drawn = slice(start, start + len(particles))
        unit = size_of(last) if settings.noise_unit == 'target' else 1.0
        motion, axis = unit * settings.motion_noise, unit * settings.axis_noise
        spread = np.array([motion, motion, axis, axis, motion, motion, settings.scale_noise])
        # One contiguous row per number: NumPy is several times faster along long rows.
        old = np.ascontiguousarray(particles.T)
        new = spread[:, None] * self._noise[:, drawn]
        new[GROWTH] += _GROWTH_KEPT * old[GROWTH]
        new[AXES] += old[AXES] * (1 + new[GROWTH])
        new[POSITION] += settings.time_step * old[VELOCITY]
        new[VELOCITY] += old[VELOCITY]
        jump, is_jump = reach * self._jumps[:, drawn], self._is_jump[drawn]
        new[POSITION] = old[POSITION] + np.where(is_jump, jump, new[POSITION])
        new[VELOCITY] = np.where(is_jump, jump / settings.time_step, new[VELOCITY])

        x, y = last[POSITION].tolist()
        low = [max(x - reach, 0), max(y - reach, 0), MIN_SIDE / 2, MIN_SIDE / 2]
        high = [min(x + reach, self._width), min(y + reach, self._height)]
        high += [self._width / 2, self._height / 2]
        np.maximum(new[ELLIPSE], np.array(low)[:, None], out=new[ELLIPSE])
        np.minimum(new[ELLIPSE], np.array(high)[:, None], out=new[ELLIPSE])
        return new.T
