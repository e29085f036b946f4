"""Small floor plans, and a laser and a driver for them, to test the localizer without ROS."""

import itertools
import math

import numpy as np

from lipdf_localization.mcl import Localizer, LocalizerSettings, Mount, OccupancyMap, Pose, Scan
from lipdf_localization.mcl.world.raycast import RayCaster
from support import seeds

RESOLUTION = 0.05


def plan(width, height, *blocks):
    """Return a walled room with solid (left, bottom, right, top) blocks, in metres."""
    cells = np.zeros((round(height / RESOLUTION), round(width / RESOLUTION)), dtype=np.int8)
    cells[:2] = cells[-2:] = cells[:, :2] = cells[:, -2:] = 100
    for block in blocks:
        left, bottom, right, top = (round(side / RESOLUTION) for side in block)
        cells[bottom:top, left:right] = 100
    return OccupancyMap(cells, RESOLUTION)


def flat():
    """Return two unlike rooms; the line y = 3 is free from x = 1 to 15."""
    wall = (8, 0, 8.1, 2.2), (8, 3.9, 8.1, 8)
    furniture = (1, 5.5, 2.5, 6.5), (4, 0, 4.6, 1.2), (6, 5, 6.4, 5.4), (10, 6, 13, 6.3)
    return plan(16, 8, *wall, *furniture, (12, 1, 12.5, 1.8), (14.5, 4.5, 16, 8))


def twins():
    """Return a hall that looks the same after a half turn about its middle, (6, 3)."""
    return plan(12, 6, (2, 4, 3, 5), (9, 1, 10, 2), (5.5, 0, 6, 1), (6, 5, 6.5, 6))


def aisles():
    """Return three aisles, 2 m wide and 40 m long; the middle one runs along y = 3.5."""
    return plan(40.2, 7, (0, 2.1, 40.2, 2.5), (0, 4.5, 40.2, 4.9))


def localizer(occupancy, start=None, **values):
    made = Localizer(occupancy, LocalizerSettings(random_seed=seeds.seed(1)).updated(values))
    if start:
        made.set_pose(start)
    return made


def line(start, end, steps):
    return [Pose(*row) for row in np.linspace(start, end, steps + 1).tolist()]


class Laser:
    """Noisy scans of a map, stamped a tenth of a second apart."""

    def __init__(self, occupancy, rays=360, range_max=12.0):
        self._caster, self.range_max = RayCaster(occupancy), range_max
        self.angles = np.linspace(-math.pi, math.pi, rays, endpoint=False)
        self.rng = seeds.rng(7)
        self._stamps = itertools.count(1)

    def ranges(self, pose, angles=None):
        angles = self.angles if angles is None else angles
        exact = self._caster.cast(np.array(pose), angles, self.range_max)[0]
        noisy = exact + self.rng.normal(RESOLUTION / 2, 0.01, len(exact))
        return np.where(exact < self.range_max, noisy, np.inf)

    def scan(self, pose, ranges=None, **fields):
        layout = {
            'stamp': next(self._stamps) / 10,
            'ranges': self.ranges(pose) if ranges is None else ranges,
            'angle_min': -math.pi,
            'angle_increment': math.tau / len(self.angles),
            'range_max': self.range_max,
            'mount': Mount(),
        }
        return Scan(**layout | fields)


class Driver:
    """Feeds a localizer along true paths, with odometry that overstates motion by 2%."""

    def __init__(self, localizer, laser=None):
        self.localizer, self.laser = localizer, laser or Laser(localizer.occupancy)
        self.odometry = Pose(3.0, -2.0, 0.7)

    def drive(self, path, scan=None):
        """Return the estimates; the move to the path's first pose is unknown to odometry."""
        estimates = []
        for before, pose in itertools.pairwise([path[0], *path]):
            step = before.step_to(pose)
            self.odometry = self.odometry.compose(Pose(*(1.02 * part for part in step)))
            estimates.append(self.localizer.update((scan or self.laser.scan)(pose), self.odometry))
        return estimates


def errors(estimates, path):
    pairs = zip(estimates, path, strict=True)
    return np.array([e.pose.distance_to(p) if e.pose else math.inf for e, p in pairs])
