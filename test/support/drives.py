"""Drives with noisy wheels through a world that need not be the map."""

import itertools
import math

import numpy as np

from lipdf_localization.mcl import Pose, State
from support import seeds
from support.floors import line


def route(*corners, step=0.05, turn=0.08):
    """Return the poses of a robot that drives straight, and turns on the spot at each corner."""
    poses = []
    for (x, y), (east, north) in itertools.pairwise(corners):
        yaw = math.atan2(north - y, east - x)
        if poses:
            change = math.remainder(yaw - poses[-1].yaw, math.tau)
            yaw = poses[-1].yaw + change
            poses += line(poses[-1], (x, y, yaw), math.ceil(abs(change) / turn))[1:]
        poses += line(
            (x, y, yaw), (east, north, yaw), round(math.hypot(east - x, north - y) / step)
        )
    return poses


def wheels(path, run=0, scale=1.02):
    """Return odometry for a path: too long by a scale, with noise and a slight veer."""
    rng, poses = seeds.rng(50 + run), [Pose(3.0, -2.0, 0.7)]
    for before, after in itertools.pairwise(path):
        x, y, yaw = before.step_to(after)
        length = math.hypot(x, y)
        along, veer = rng.normal(0, 0.01 * math.sqrt(length + abs(yaw)), 2)
        poses.append(poses[-1].compose(Pose(scale * x + along, y, yaw + veer + 0.002 * length)))
    return poses


def follow(made, path, scan, odometry):
    return [made.update(scan(pose), at) for pose, at in zip(path, odometry, strict=True)]


def dead_reckoning_errors(path, odometry):
    reckoned = (path[0].compose(odometry[0].step_to(pose)) for pose in odometry)
    return np.array([a.distance_to(b) for a, b in zip(reckoned, path, strict=True)])


def longest_step(estimates):
    return max(a.pose.distance_to(b.pose) for a, b in itertools.pairwise(estimates))


def share_in(estimates, state=State.TRACKING):
    return np.mean([estimate.state is state for estimate in estimates])
