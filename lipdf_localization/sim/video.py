"""A synthetic video: a striped ball flies through clutter, and is hidden for a while."""

from collections.abc import Iterator

import cv2
import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.tracking.box import Box

_WIDTH, _HEIGHT = 480, 360
_LAP = 240  # Frames.
_NOISE_FRAMES = 7


class SyntheticVideo:
    """One lap of the ball's path, at 480 x 360 pixels, with the true box of every frame.

    The ball's size varies by a half and the light by a third. It passes balls of other colours
    and patches of its own. While hidden it flies on, so it returns far from where it vanished.

    Parameters
    ----------
    seed : int
        Sets the clutter and the sensor's noise.
    length : int
        The number of frames.
    hidden : range
        The frames that do not show the ball.
    """

    rate = 30.0

    def __init__(self, seed: int = 0, length: int = _LAP, hidden: range = range(120, 150)) -> None:
        rng = np.random.default_rng(seed)
        self.length = length
        self.hidden = hidden
        self._background = _clutter(rng)
        self._noise = rng.integers(0, 12, (_NOISE_FRAMES, _HEIGHT, _WIDTH, 3), dtype=np.uint8)

    def box(self, index: int) -> Box:
        """Return the ball's box in a frame, hidden or not."""
        phase = 2 * np.pi * index / _LAP
        x = _WIDTH * (0.5 + 0.38 * np.sin(phase))
        y = _HEIGHT * (0.5 + 0.33 * np.sin(2 * phase + 0.4))
        radius = 20 + 4 * np.sin(phase)
        return Box(float(x - radius), float(y - radius), float(2 * radius), float(2 * radius))

    def frame(self, index: int) -> Array:
        """Return one (H, W, 3) BGR frame."""
        phase = 2 * np.pi * index / _LAP
        image = self._background.copy()
        for turn, colour in enumerate([(200, 90, 30), (60, 170, 50)]):
            x = _WIDTH * (0.5 + 0.4 * np.cos(phase + 2.5 * turn))
            y = _HEIGHT * (0.5 + 0.35 * np.sin(3 * phase + turn))
            _draw_ball(image, Box(x - 20, y - 20, 40, 40), colour, -3 * phase)
        if index not in self.hidden:
            _draw_ball(image, self.box(index), (35, 40, 205), phase)
        lit = cv2.convertScaleAbs(image, alpha=0.95 + 0.15 * np.sin(3 * phase))
        return cv2.add(lit, self._noise[index % _NOISE_FRAMES])

    def __iter__(self) -> Iterator[Array]:
        return (self.frame(index) for index in range(self.length))


def _clutter(rng: np.random.Generator) -> Array:
    wash = rng.integers(70, 170, (5, 6, 3), dtype=np.uint8)
    image = cv2.resize(wash, (_WIDTH, _HEIGHT), interpolation=cv2.INTER_CUBIC)
    for index in range(70):
        corner = rng.integers(0, (_WIDTH, _HEIGHT))
        if index % 14:
            colour, size = rng.integers(30, 210, 3).tolist(), rng.integers(6, 60, 2)
        else:
            colour, size = [40, 45, 195], rng.permutation([8, 45])
        cv2.rectangle(image, corner.tolist(), (corner + size).tolist(), colour, cv2.FILLED)
    return cv2.GaussianBlur(image, (3, 3), 0)


def _draw_ball(image: Array, box: Box, colour: tuple[int, int, int], angle: float) -> None:
    centre = (box.centre[0] - 0.5, box.centre[1] - 0.5)  # OpenCV counts from a pixel's middle.
    for height, paint in ((box.height, colour), (0.25 * box.height, (90, 215, 235))):
        outline = (centre, (box.width, height), float(np.degrees(angle)))
        cv2.ellipse(image, outline, paint, cv2.FILLED, cv2.LINE_AA)
