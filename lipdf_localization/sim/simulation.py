"""A robot with a laser and wheel odometry, in any map.

::

    simulation = Simulation(occupancy, SimSettings(obstacles=5))
    for _ in range(100):
        scan, odometry, truth = simulation.step()
"""

import math
from typing import NamedTuple

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.errors import InputError
from lipdf_localization.mcl.occupancy import OccupancyMap
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.scan import Mount, Scan
from lipdf_localization.mcl.world.raycast import RayCaster
from lipdf_localization.sim.crowd import Crowd
from lipdf_localization.sim.depth import Cloud, DepthSensor
from lipdf_localization.sim.explorer import Explorer, arc
from lipdf_localization.sim.floor import Floor
from lipdf_localization.sim.room import Room
from lipdf_localization.sim.settings import MAX_SPEED, SimSettings
from lipdf_localization.sim.track import Track

LASER_FRAME = 'laser'

_RANGE_MIN = 0.02
_KIDNAP_CHOICES = 8  # The farthest of this many places is taken.


class Sample(NamedTuple):
    """A scan, with the odometry and the true pose at its stamp."""

    scan: Scan
    odometry: Pose
    truth: Pose


class Simulation:
    """A round robot that explores a map, or obeys velocity commands, and never enters a wall.

    ``occupancy`` is the world as it is. A localizer may be given another map of it, such as one
    from `ageing.age_map`.

    Attributes
    ----------
    time : float
        The present, in seconds. It is past the last scan's stamp if that lies in the sweep or
        before it.
    truth, odometry : Pose
        The base at present in the map frame, and in the odometry frame, which starts where the
        robot does.
    depth_sensor : DepthSensor or None
        What `cloud` measures with.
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
        self._places, self._laser_noise, self._wheel_noise, walks, depth_noise = map(
            np.random.default_rng, np.random.SeedSequence(seed).spawn(5)
        )
        self._floor = Floor(occupancy, settings.robot_radius)
        self._explorer = Explorer(self._floor, settings, self._places)
        self._command = None if settings.explore else Pose()
        self._caster = RayCaster(occupancy, backend)
        self._increment = settings.field_of_view / settings.beams
        self._angles = (np.arange(settings.beams) - (settings.beams - 1) / 2) * self._increment
        self._steps = self._driven = 0

        self.depth_sensor = None
        if settings.sensor != 'laser':
            self.depth_sensor = DepthSensor(Room(occupancy, backend), settings, depth_noise)
        sweep = abs(settings.sweep_duration)
        self._lateness = settings.stamp_offset + sweep * settings.stamp_at_end
        self.time = self._lead = max(sweep - self._lateness, 0.0)

        self.truth, self.odometry = self._start(), Pose()
        self._truths, self._wheels = Track(self.time, self.truth), Track(self.time, self.odometry)
        self.crowd = Crowd(self._floor, settings.obstacles, settings.robot_radius, walks)
        self.kidnaps = 0

    def step(self, *, hold: bool = False) -> Sample:
        """Advance by ``1 / rate`` seconds; with ``hold`` the robot stays where it is."""
        self._steps += 1
        if not hold:
            self._driven += 1
            if 0 < self.settings.kidnap_interval * self.settings.rate <= self._driven:
                self.kidnap()
        start, stamp = self.truth, self._stamp
        step = Pose() if hold else self._next_step()
        self.time, self.truth = stamp + self._lead, start if hold else start.compose(step)
        self._truths.extend(self.time, start, self.truth)
        self._roll(step)
        self.crowd.step(self.truth, 1 / self.settings.rate)
        return Sample(self._scan(), self._wheels.pose_at(stamp), self._truths.pose_at(stamp))

    def odometry_samples(self) -> list[tuple[float, Pose]]:
        """Return the last step's odometry at ``odometry_rate``, as (stamp, pose) up to `time`."""
        return [(stamp, self._wheels.pose_at(stamp)) for stamp in self._odometry_stamps()]

    def cloud(self) -> Cloud:
        """Return the last step as the `depth_sensor` saw it, stamped like the scan."""
        sensor, settings = self.depth_sensor, self.settings
        if sensor is None:
            raise InputError('a laser gives no clouds: set the parameter sensor')
        points = sensor.measure(lambda count: self._sensor_poses(count, sensor.sweeps), self.crowd)
        times = None
        if sensor.sweeps and settings.declare_sweep:
            claimed = self._ray_times(points.shape[1], True) + settings.stamp_offset - self._stamp
            times = np.tile(claimed.astype(np.float32), (len(points), 1))
        return Cloud(self._stamp, sensor.frame, points, times)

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

    def _next_step(self) -> Pose:
        step = self._explorer.step(self.truth) if self._command is None else self._command
        ends = np.array([self.truth, self.truth.compose(step)])[:, :2]
        return step if self._floor.is_clear(*ends) else Pose(yaw=step.yaw)

    def _odometry_stamps(self) -> list[float]:
        rate = self.settings.rate
        count = max(round(self.settings.odometry_rate / rate), 1)
        return [self.time - back / (count * rate) for back in reversed(range(count))]

    def _roll(self, step: Pose) -> None:
        """Move the odometry on by a step, with fresh noise for each of its samples."""
        stamps = self._odometry_stamps()
        x, y, yaw = (value / len(stamps) for value in step)
        for index, stamp in enumerate(stamps):
            before = self.odometry
            if any(step):
                part = Pose(yaw=-index * yaw).compose(Pose(x, y))._replace(yaw=yaw)
                self.odometry = before.compose(self._measured(part))
            self._wheels.extend(stamp, before, self.odometry)

    def _measured(self, step: Pose) -> Pose:
        """Return a step as the wheels report it; variance grows with motion, whatever the rate."""
        drift, travel = self.settings.odometry_drift, math.hypot(step.x, step.y)
        spread = self.settings.odometry_noise * np.sqrt([travel, travel + abs(step.yaw)])
        slip, twist = self._wheel_noise.normal(0.0, spread).tolist()
        scale = 1 + drift + (slip / travel if travel else 0.0)
        return Pose(
            step.x * scale, step.y * scale, step.yaw * (1 + drift) + drift * travel + twist
        )

    @property
    def _stamp(self) -> float:
        return self._steps / self.settings.rate

    def _ray_times(self, count: int, sweeps: bool) -> Array:
        """Return when each ray of the last step was really taken."""
        if not sweeps:
            return np.full(count, self._stamp - self.settings.stamp_offset)
        sweep = self.settings.sweep_duration
        return self._stamp - self._lateness + np.linspace(0, sweep, count) - min(sweep, 0.0)

    def _sensor_poses(self, count: int, sweeps: bool) -> Array:
        poses = self._truths.at(self._ray_times(count, sweeps))
        poses[:, 0] += self.settings.laser_x * np.cos(poses[:, 2])
        poses[:, 1] += self.settings.laser_x * np.sin(poses[:, 2])
        return poses

    def _scan(self) -> Scan:
        settings = self.settings
        rays = self._sensor_poses(settings.beams, True)
        middle = Pose(*rays[len(rays) // 2])
        rays[:, 2] += self._angles
        walls = self._caster.cast(rays, np.zeros(1), settings.range_max)[:, 0]
        exact = np.minimum(walls, self.crowd.ranges(middle, rays[:, 2] - middle.yaw))
        ranges = exact + self._laser_noise.normal(0.0, settings.range_noise, len(exact))
        ranges[np.maximum(exact, ranges) >= settings.range_max] = np.inf
        ranges[ranges <= _RANGE_MIN] = -np.inf
        declared = abs(settings.sweep_duration) * settings.declare_sweep
        return Scan(
            stamp=self._stamp,
            ranges=ranges,
            angle_min=float(self._angles[0]),
            angle_increment=self._increment,
            range_min=_RANGE_MIN,
            range_max=settings.range_max,
            mount=Mount(settings.laser_x),
            time_increment=declared / max(settings.beams - 1, 1),
            frame=LASER_FRAME,
        )
