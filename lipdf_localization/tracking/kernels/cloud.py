"""Loops over the particles. Columns are numbered as in `state`."""

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.backend import kernel
from lipdf_localization.tracking.state import GROWTH, GROWTH_KEPT, STATE_SIZE


@kernel
def move(
    particles: Array,
    noise: Array,
    spread: Array,
    jumps: Array,
    reach: float,
    time_step: float,
    limits: Array,
) -> Array:
    """See `reference.move`."""
    new = np.empty((len(particles), STATE_SIZE))
    for n in range(len(particles)):
        growth = GROWTH_KEPT * particles[n, GROWTH] + spread[GROWTH] * noise[n, GROWTH]
        new[n, GROWTH] = growth
        glides = 1.0 * ((jumps[n, 0] == 0) & (jumps[n, 1] == 0))  # A branch would be mispredicted.
        for position in range(2):
            axis, velocity = position + 2, position + 4
            jump = reach * jumps[n, position]
            step = time_step * particles[n, velocity] + spread[position] * noise[n, position]
            speed = particles[n, velocity] + spread[velocity] * noise[n, velocity]
            place = particles[n, position] + glides * step + jump
            length = particles[n, axis] * (1 + growth) + spread[axis] * noise[n, axis]
            new[n, position] = min(max(place, limits[0, position]), limits[1, position])
            new[n, axis] = min(max(length, limits[0, axis]), limits[1, axis])
            new[n, velocity] = glides * speed + jump / time_step
    return new


@kernel
def moments(particles: Array, weights: Array) -> tuple[Array, Array]:
    """See `reference.moments`."""
    mean, variance = np.zeros(STATE_SIZE), np.zeros(2)
    for n in range(len(particles)):
        for column in range(STATE_SIZE):
            mean[column] += weights[n] * particles[n, column]
    for n in range(len(particles)):
        for column in range(2):
            variance[column] += weights[n] * (particles[n, column] - mean[column]) ** 2
    return mean, variance


@kernel
def crowding(particles: Array, low: Array, step: Array, columns: int, rows: int) -> Array:
    """See `reference.crowding`."""
    counts = np.zeros(columns * rows, np.intp)
    for n in range(len(particles)):
        across = min(max(int((particles[n, 0] - low[0]) / step[0] + 0.5), 0), columns - 1)
        down = min(max(int((particles[n, 1] - low[1]) / step[1] + 0.5), 0), rows - 1)
        counts[across * rows + down] += 1
    return counts


@kernel
def fit(particles: Array, surface: Array, low: Array, step: Array, parabolas: Array) -> Array:
    """See `reference.fit`."""
    fitted = np.empty(len(particles))
    for n in range(len(particles)):
        i, across = _cell((particles[n, 0] - low[0]) / step[0], surface.shape[0])
        j, down = _cell((particles[n, 1] - low[1]) / step[1], surface.shape[1])
        left = surface[i, j] + down * (surface[i, j + 1] - surface[i, j])
        right = surface[i + 1, j] + down * (surface[i + 1, j + 1] - surface[i + 1, j])
        value = left + across * (right - left)
        for axis in range(2):
            change = particles[n, axis + 2] - parabolas[0, axis]
            value += change * (parabolas[1, axis] + change * parabolas[2, axis])
        fitted[n] = value
    return fitted


@kernel
def _cell(place: float, count: int) -> tuple[int, float]:
    index = min(max(int(place), 0), count - 2)
    return index, min(max(place - index, 0.0), 1.0)
