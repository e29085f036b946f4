"""A driver that tours a map: it plans a route to somewhere new, follows it, and repeats."""

import collections
import math

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.sim.floor import Floor
from lipdf_localization.sim.settings import SimSettings

_HORIZON = 160  # Cells around the robot that a route may use, which bounds a plan's cost.
_GOALS = 40  # Candidates for each goal.
_MEMORY = 1000  # Visited places, at most a metre apart.
_SHYNESS = 0.6  # Metres; a cell this near a wall costs double.
_LOOKAHEAD = 12  # Cells.
_SHARP_TURN = 0.9  # Radians; the robot turns on the spot while it faces further off.
_STEERING = 3.0  # Turn rate per radian of heading error.


class Explorer:
    """Choose each step of a differential-drive robot, so that it never leaves the floor."""

    def __init__(self, floor: Floor, settings: SimSettings, random: np.random.Generator) -> None:
        self._floor = floor
        self._settings = settings
        self._random = random
        self._visited: collections.deque[Array] = collections.deque(maxlen=_MEMORY)
        self.forget_route()

    def forget_route(self) -> None:
        """Plan afresh at the next step."""
        self._route = np.empty((0, 2))

    def step(self, pose: Pose) -> Pose:
        """Return the next step, in the robot's frame."""
        here = np.array(pose[:2])
        arrived = len(self._route) <= 2
        if arrived or math.dist(here, self._visited[-1]) > 1.0:
            self._visited.append(here)
        if arrived:
            self._route = self._plan(here)
        ahead, aside, _ = pose.step_to(Pose(*self._target(here)))
        bearing = math.atan2(aside, ahead)

        seconds = 1 / self._settings.rate
        most = self._settings.turn_rate * seconds
        turn = min(max(bearing * min(_STEERING * seconds, 1.0), -most), most)
        pace = self._settings.speed * max(1 - (bearing / _SHARP_TURN) ** 2, 0.0)
        step = arc(min(pace * seconds, math.hypot(ahead, aside)), 0.0, turn)
        if self._floor.is_clear(here, np.array(pose.compose(step)[:2])):
            return step
        if abs(bearing) < 1e-3:
            self.forget_route()
        return Pose(yaw=min(max(bearing, -most), most))

    def _target(self, here: Array) -> Array:
        """Drop the part of the route that is done, and return the farthest point in sight."""
        stride = self._settings.speed / self._settings.rate / self._floor.cell
        reach = _LOOKAHEAD + int(stride)
        self._route = self._route[cdist([here], self._route[: reach + 1]).argmin() :]
        in_sight = (at for at in self._route[reach::-1] if self._floor.is_clear(here, at))
        return np.asarray(next(in_sight, self._route[0]))

    def _plan(self, here: Array) -> Array:
        """Return a route to the candidate that is farthest from everywhere visited."""
        floor = self._floor
        start = [int(index[0]) for index in floor.to_cells(here[None])]
        window = tuple(slice(max(index - _HORIZON, 0), index + _HORIZON) for index in start)
        rows, columns = np.nonzero(floor.open[window])
        cells = np.ravel_multi_index(
            (rows + window[0].start, columns + window[1].start), floor.open.shape
        )
        graph = _graph(floor.open[window], floor.clearance[window])
        first = np.searchsorted(cells, np.ravel_multi_index(start, floor.open.shape))
        costs, previous = dijkstra(graph, False, first, return_predecessors=True)

        goals = self._random.choice(floor.roomy(cells[np.isfinite(costs)]), _GOALS)
        novelty = cdist(floor.to_points(goals), list(self._visited)).min(axis=1)
        route = [np.searchsorted(cells, goals[novelty.argmax()])]
        while route[-1] != first:
            route.append(previous[route[-1]])
        return floor.to_points(cells[route[::-1]])


def arc(ahead: float, aside: float, turn: float) -> Pose:
    """Return the step of a robot that turns steadily while it covers these distances."""
    chord = float(np.sinc(turn / math.tau))
    return Pose(yaw=turn / 2).compose(Pose(ahead * chord, aside * chord, turn / 2))


def _graph(passable: Array, clearance: Array) -> sparse.csr_matrix:
    """Join each passable cell, numbered in row order, to its neighbours; no corner is cut."""
    numbers = np.cumsum(passable).reshape(passable.shape) - 1
    toll = 1 + (_SHYNESS / clearance[passable]) ** 2
    squares = passable[:-1, :-1] & passable[1:, 1:] & passable[1:, :-1] & passable[:-1, 1:]
    directions = (
        (numbers[:, :-1], numbers[:, 1:], passable[:, :-1] & passable[:, 1:], 1.0),
        (numbers[:-1], numbers[1:], passable[:-1] & passable[1:], 1.0),
        (numbers[:-1, :-1], numbers[1:, 1:], squares, math.sqrt(2)),
        (numbers[:-1, 1:], numbers[1:, :-1], squares, math.sqrt(2)),
    )
    edges = [
        (one[joined], other[joined], length * toll[one[joined]])
        for one, other, joined, length in directions
    ]
    starts, ends, costs = map(np.concatenate, zip(*edges, strict=True))
    return sparse.csr_matrix((costs, (starts, ends)), shape=(len(toll), len(toll)))
