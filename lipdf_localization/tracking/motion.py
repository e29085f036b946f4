"""How the ellipse moves from frame to frame (equation 49)."""

import math

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.tracking.box import MIN_SIDE, size_of
from lipdf_localization.tracking.operations import operations
from lipdf_localization.tracking.settings import TrackerSettings
from lipdf_localization.tracking.state import POSITION, STATE_SIZE, VELOCITY

# A shaking camera moves a tiny target by more than its size: this share of the frame's diagonal.
_LEAST_JUMP = 0.025
_MAX_SPEED = 2.0  # Target sizes per frame. A faster target is left to the search.
_SPARE_NOISE = 16_384


class Motion:
    """The paper's constant velocity, and jumps: some particles try a new velocity altogether.

    Jumps follow a bounce or a jolt of the camera. Noise is drawn once and read at a random
    offset, since drawing it anew would take a third as long as weighing the fulcrums.
    """

    def __init__(
        self, settings: TrackerSettings, shape: tuple[int, ...], rng: np.random.Generator
    ) -> None:
        self._settings = settings
        self._move = operations(settings.backend).move
        self._height, self._width = shape[:2]
        count = settings.particles + _SPARE_NOISE
        self._noise = rng.standard_normal((count, STATE_SIZE))
        step = settings.time_step
        root = np.linalg.cholesky([[step**3 / 3, step**2 / 2], [step**2 / 2, step]])
        position, velocity = self._noise[:, POSITION], self._noise[:, VELOCITY]
        velocity[:] = root[1, 0] * position + root[1, 1] * velocity
        position *= root[0, 0]
        # An even spread of lengths makes short jumps the densest.
        length = rng.random(count) * (rng.random(count) < settings.jump_share)
        angle = rng.uniform(0, 2 * np.pi, count)
        self._jumps = np.column_stack([length * np.cos(angle), length * np.sin(angle)])

    def reach(self, state: Array) -> float:
        """Return how far a target in this (7,) state can get in one frame, in pixels."""
        unit = max(size_of(state), _LEAST_JUMP * math.hypot(self._width, self._height))
        speed = self._settings.time_step * math.hypot(*state[VELOCITY].tolist())
        return self._settings.jump_reach * unit + min(speed, _MAX_SPEED * unit)

    def move(self, particles: Array, last: Array, rng: np.random.Generator) -> Array:
        """Draw the next (N, 7) states, within `reach` of the ``last`` (7,) estimate."""
        settings, reach = self._settings, self.reach(last)
        start = int(rng.random() * _SPARE_NOISE)
        drawn = slice(start, start + len(particles))
        unit = size_of(last) if settings.noise_unit == 'target' else 1.0
        motion, axis = unit * settings.motion_noise, unit * settings.axis_noise
        spread = np.array([motion, motion, axis, axis, motion, motion, settings.scale_noise])
        x, y = last[POSITION].tolist()
        width, height = self._width, self._height
        limits = np.array(
            [
                [max(x - reach, 0), max(y - reach, 0), MIN_SIDE / 2, MIN_SIDE / 2],
                [min(x + reach, width), min(y + reach, height), width / 2, height / 2],
            ]
        )
        noise, jumps = self._noise[drawn], self._jumps[drawn]
        return self._move(particles, noise, spread, jumps, reach, settings.time_step, limits)
