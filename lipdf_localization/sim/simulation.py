"""A robot with a laser and wheel odometry, in any map.

::

    simulation = Simulation(occupancy, SimSettings(obstacles=5))
    for _ in range(100):
        scan, odometry, truth = simulation.step()
"""

import math
from typing import NamedTuple

import numpy as np

from lipdf_localization.errors import InputError
from lipdf_localization.mcl.occupancy import OccupancyMap
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.scan import Mount, Scan
from lipdf_localization.mcl.world.raycast import RayCaster
from lipdf_localization.sim.crowd import Crowd
from lipdf_localization.sim.explorer import Explorer, arc
from lipdf_localization.sim.floor import Floor
from lipdf_localization.sim.settings import MAX_SPEED, SimSettings

LASER_FRAME = 'laser'

_RANGE_MIN = 0.02
_KIDNAP_CHOICES = 8  # The farthest of this many places is taken.


class Sample(NamedTuple):
    """What the robot senses at one moment, and where it really is."""

    scan: Scan
    odometry: Pose
    truth: Pose


class Simulation:
    """A round robot that explores a map, or obeys velocity commands, and never enters a wall.

    Attributes
    ----------
    truth, odometry : Pose
        The base in the map frame, and in the odometry frame, which starts where the robot does.
    crowd : Crowd
        The unmapped obstacles.
    kidnaps : int
        How often the robot has been carried off.
    """

    def __init__(
        self, occupancy: OccupancyMap, settings: SimSettings | None = None, backend: str = 'auto'
    ) -> None:
        self.settings = settings = settings or SimSettings()
        if abs(settings.laser_x) > settings.robot_radius:
            raise InputError(
                f'parameter laser_x ({settings.laser_x}) puts the laser outside the robot, '
                f'whose robot_radius is {settings.robot_radius}'
            )
        # One stream each, so that a change of sensor or crowd leaves the route as it was.
        seed = settings.random_seed if settings.random_seed >= 0 else None
        self._places, self._laser_noise, self._wheel_noise, walks = map(
            np.random.default_rng, np.random.SeedSequence(seed).spawn(4)
        )
        self._floor = Floor(occupancy, settings.robot_radius)
        self._explorer = Explorer(self._floor, settings, self._places)
        self._command = None if settings.explore else Pose()
        self._caster = RayCaster(occupancy, backend)
        self._increment = settings.field_of_view / settings.beams
        self._angles = (np.arange(settings.beams) - (settings.beams - 1) / 2) * self._increment
        self._steps = self._driven = 0

        self.truth, self.odometry = self._start(), Pose()
        self.crowd = Crowd(self._floor, settings.obstacles, settings.robot_radius, walks)
        self.kidnaps = 0

    def step(self, *, hold: bool = False) -> Sample:
        """Advance by ``1 / rate`` seconds; with ``hold`` the robot stays where it is."""
        self._steps += 1
        if not hold:
            self._driven += 1
            if 0 < self.settings.kidnap_interval * self.settings.rate <= self._driven:
                self.kidnap()
            self._drive()
        self.crowd.step(self.truth, 1 / self.settings.rate)
        return Sample(self._scan(), self.odometry, self.truth)

    def command(self, forward: float, turn: float, sideways: float = 0.0) -> None:
        """Stop exploring, and keep this velocity (m/s, rad/s) until a wall or the next command."""
        if not all(abs(value) <= MAX_SPEED for value in (forward, turn, sideways)):
            raise InputError(
                f'a velocity must be within {MAX_SPEED:g} m/s and rad/s, '
                f'not ({forward}, {sideways}) m/s and {turn} rad/s'
            )
        seconds = 1 / self.settings.rate
        self._command = arc(forward * seconds, sideways * seconds, turn * seconds)

    def kidnap(self) -> Pose:
        """Carry the robot to a distant place, unnoticed by its odometry, and return that."""
        places = [self._random_pose() for _ in range(_KIDNAP_CHOICES)]
        self.truth = max(places, key=self.truth.distance_to)
        self._explorer.forget_route()
        self._driven = 0
        self.kidnaps += 1
        return self.truth

    def _start(self) -> Pose:
        settings = self.settings
        if not settings.set_initial_pose:
            return self._random_pose()
        pose = Pose(settings.initial_pose_x, settings.initial_pose_y, settings.initial_pose_yaw)
        if not self._floor.open[self._floor.to_cells(np.array([pose[:2]]))].all():
            raise InputError(
                f'the robot does not fit at initial_pose ({pose.x}, {pose.y}): it needs '
                f'{settings.robot_radius} m of free space all round'
            )
        return pose

    def _random_pose(self) -> Pose:
        x, y = self._floor.random_places(1, self._places)[0].tolist()
        return Pose(x, y, self._places.uniform(-math.pi, math.pi))

    def _drive(self) -> None:
        step = self._explorer.step(self.truth) if self._command is None else self._command
        ends = np.array([self.truth, self.truth.compose(step)])[:, :2]
        if not self._floor.is_clear(*ends):
            step = Pose(yaw=step.yaw)
        self.truth = self.truth.compose(step)
        self.odometry = self.odometry.compose(self._measured(step))

    def _measured(self, step: Pose) -> Pose:
        """Return a step as the wheels report it; variance grows with motion, whatever the rate."""
        drift, travel = self.settings.odometry_drift, math.hypot(step.x, step.y)
        spread = self.settings.odometry_noise * np.sqrt([travel, travel + abs(step.yaw)])
        slip, twist = self._wheel_noise.normal(0.0, spread).tolist()
        scale = 1 + drift + (slip / travel if travel else 0.0)
        return Pose(
            step.x * scale, step.y * scale, step.yaw * (1 + drift) + drift * travel + twist
        )

    def _scan(self) -> Scan:
        settings = self.settings
        laser = self.truth.compose(Pose(settings.laser_x))
        walls = self._caster.cast(np.array(laser), self._angles, settings.range_max)[0]
        exact = np.minimum(walls, self.crowd.ranges(laser, self._angles))
        ranges = exact + self._laser_noise.normal(0.0, settings.range_noise, len(exact))
        ranges[np.maximum(exact, ranges) >= settings.range_max] = np.inf
        ranges[ranges <= _RANGE_MIN] = -np.inf
        return Scan(
            stamp=self._steps / settings.rate,
            ranges=ranges,
            angle_min=float(self._angles[0]),
            angle_increment=self._increment,
            range_min=_RANGE_MIN,
            range_max=settings.range_max,
            mount=Mount(settings.laser_x),
            frame=LASER_FRAME,
        )
