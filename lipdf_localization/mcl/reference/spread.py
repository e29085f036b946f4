"""Carry a covariance along with the robot, and spread the particles by it."""

import math

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.constants import TINY
from lipdf_localization.mcl.geometry.angles import wrap


def carry_covariance(
    covariance: Array, step: tuple[float, float, float], added: Array, floor: tuple[float, float]
) -> None:
    """Take a (3, 3) covariance in the base frame over a step, in place, and add the step's own.

    That is ``added``, plus the variances of ``floor`` in position and heading.
    """
    x, y, cos, sin = step[0], step[1], math.cos(step[2]), math.sin(step[2])
    into = np.array([[cos, sin, sin * x - cos * y], [-sin, cos, cos * x + sin * y], [0, 0, 1]])
    covariance[:] = into @ covariance @ into.T + added + np.diag([floor[0], *floor])


def drift(
    poses: Array,
    noise: Array,
    draws: Array,
    step: tuple[float, float, float],
    covariance: Array,
    scale: float,
) -> None:
    """Move (3, N) poses in cells by a step in metres, whose covariance is in the frame of its end.

    ``noise`` and ``draws`` are as for `move`, and ``scale`` is the cells per metre.
    """
    count, cos, sin = poses.shape[1], math.cos(step[2]) * scale, math.sin(step[2]) * scale
    turn = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
    (xx, _, _), (xy, yy, _), (xa, ya, aa) = (turn @ covariance @ turn.T).tolist()
    a = math.sqrt(max(xx, TINY))
    b, d = xy / a, xa / a
    e = math.sqrt(max(yy - b * b, TINY))
    f = (ya - b * d) / e
    root = np.array([[a, 0, 0], [b, e, 0], [d, f, math.sqrt(max(aa - d * d - f * f, TINY))]])
    starts = (draws[:3] * (noise.shape[1] - count)).astype(int)
    along, across, twist = root @ [
        noise[k, start : start + count] for k, start in enumerate(starts)
    ]
    shift = np.exp(1j * poses[2]) * (along + step[0] * scale + 1j * (across + step[1] * scale))
    poses[0] += shift.real
    poses[1] += shift.imag
    poses[2] = wrap(poses[2] + step[2] + twist)
