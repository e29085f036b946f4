"""A furnished hall with exact truth, and a simulated robot that drives it through the feed."""

import dataclasses
import functools
import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from lipdf_localization.mcl import Localizer, OccupancyMap, Pose
from lipdf_localization.mcl.feed import Feed
from lipdf_localization.mcl.feed.frames import TransformTree
from lipdf_localization.mcl.geometry.transform import Transform
from lipdf_localization.mcl.robot_settings import RobotSettings
from lipdf_localization.sim.settings import SimSettings
from lipdf_localization.sim.simulation import Simulation
from support import bags, clouds

_CELL, _FINER = 0.05, 4
_FURNITURE = (-3.5, 1.8), (-3, -1.9), (0, 0.3), (2.4, -2), (3.2, 1.5)


@functools.lru_cache(maxsize=2)
def hall(seed):
    """Return a world in fine cells, and its map: the coarse cells that its surfaces cross."""
    random = np.random.default_rng(seed)
    x, y = (np.arange(-half, half, _CELL / _FINER) + _CELL / _FINER / 2 for half in (7.5, 6.0))
    place = (x + 1j * y[:, None]) * np.exp(1j * random.uniform(0.1, 0.3))

    def box(middle, length, width, yaw=0.0):
        own = (place - middle) * np.exp(-1j * yaw)
        return (np.abs(own.real) < length / 2) & (np.abs(own.imag) < width / 2)

    free = box(0, 12, 8) & ~box(6 + 4j, 3, 2.5) & ~box(-4j - 0.5, 1.2, 2) & ~box(-6 - 4j, 2, 2, 1)
    for middle in _FURNITURE:
        shift, size = random.uniform(-0.3, 0.3, 2), random.uniform(0.5, 1.4, 2)
        free &= ~box(complex(*(middle + shift)), *size, random.uniform(0, math.pi))
    skin = ndimage.binary_dilation(free) & ~free

    def coarse(fine):
        return fine.reshape(len(y) // _FINER, _FINER, -1, _FINER).any(axis=(1, 3))

    drawn, origin = np.where(coarse(skin), 100, np.where(coarse(free), 0, -1)), Pose(-7.5, -6.0)
    world = np.where(free, 0, np.where(ndimage.binary_dilation(free, iterations=4), 100, -1))
    return OccupancyMap(world, _CELL / _FINER, origin), OccupancyMap(drawn, _CELL, origin)


class Run(NamedTuple):
    localizer: Localizer
    estimates: list
    errors: np.ndarray  # Infinite while there is no pose.

    def rmse(self, first=0):
        return math.sqrt(np.mean(self.errors[first:] ** 2))


def drive(seed, steps, robot, *, placed=True, base_height=0.0, **values):
    """Return the run of a simulated ``robot``, whose messages all go through a feed.

    With a ``base_height`` the base frame is ``base_link``, that far above the floor.
    """
    world, drawn = hall(seed)
    usual = {'random_seed': seed, 'odometry_rate': 50, 'range_noise': 0.01}
    simulation = Simulation(world, SimSettings().updated(usual | robot))
    base = 'base_link' if base_height else 'base_footprint'
    settings = RobotSettings(random_seed=seed, base_frame_id=base).updated(values)
    tree, sensor = TransformTree(), simulation.depth_sensor
    frame, place = (sensor.frame, sensor.place) if sensor else ('laser', Transform(0.1))
    tree.add(base, frame, place._replace(z=place.z - base_height), static=True)
    feed, localizer = Feed(settings, tree), Localizer(drawn, settings)
    if placed:
        feed.set_initial_pose(simulation.truth)
    feed.add_odometry(bags.odometry(0.0, Pose(), child=base))
    truths, estimates = [], []
    for step in range(1, steps + 1):
        scan, _, truth = simulation.step()
        truths.append(truth)
        for stamp, pose in simulation.odometry_samples():
            feed.add_odometry(bags.odometry(stamp, pose, child=base))
        if sensor:
            feed.add_cloud(clouds.simulated(simulation.cloud()))
        else:
            message = bags.scan(
                scan.stamp, scan.ranges, frame, scan.angle_min, scan.angle_increment
            )
            feed.add_scan(dataclasses.replace(message, time_increment=scan.time_increment))
        estimates += [feed.update(localizer, each) for each in feed.take(flush=step == steps)]
    pairs = zip(estimates, truths, strict=True)
    errors = [e.pose.distance_to(truth) if e.pose else math.inf for e, truth in pairs]
    return Run(localizer, estimates, np.array(errors))
