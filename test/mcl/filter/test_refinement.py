"""The refined pose, and its covariance."""

import numpy as np
import pytest

from support.drives import follow, route, wheels
from support.floors import Laser, flat, localizer, plan

FLAT = flat()
TOUR = route((1.5, 3), (14, 3), (10, 4.5), (9.5, 3), (2, 3))


def test_it_is_well_under_a_cell_and_the_covariance_is_honest():
    estimates = follow(localizer(FLAT, TOUR[0]), TOUR, Laser(FLAT).scan, wheels(TOUR))[100:]
    offsets = np.array([e.pose for e in estimates])[:, :2] - np.array(TOUR[100:])[:, :2]
    covariances = np.array([estimate.covariance[:2, :2] for estimate in estimates])
    distances = np.einsum('ni,nij,nj->n', offsets, np.linalg.inv(covariances), offsets)
    squared = (offsets**2).sum(axis=1).mean()
    assert squared < 0.005**2
    assert np.mean(distances < 5.99) > 0.9
    assert np.trace(covariances.mean(axis=0)) < 3**2 * squared


def test_a_parked_robots_pose_does_not_jitter():
    path = TOUR[:40] + TOUR[39:40] * 100
    estimates = follow(localizer(FLAT, TOUR[0]), path, Laser(FLAT).scan, wheels(path))
    assert len({estimate.pose for estimate in estimates[45:]}) == 1


def test_it_leaves_the_pose_alone_along_a_corridor():
    corridor, path = plan(40, 2.4), route((15, 1.2), (20, 1.2))
    made, laser, moves = localizer(corridor, path[0]), Laser(corridor, range_max=8.0), []
    for pose, odometry in zip(path, wheels(path), strict=True):
        estimate = made.update(laser.scan(pose), odometry)
        if estimate.updated:
            particles, weights = made.particles()
            moves.append(estimate.pose.x - weights @ particles[:, 0])
        assert estimate.pose.distance_to(pose) < 0.3
    assert np.abs(moves).max() < 0.005
    assert estimate.pose.y == pytest.approx(1.2, abs=0.01)
