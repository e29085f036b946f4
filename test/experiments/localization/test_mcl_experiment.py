import math
from unittest import mock

import numpy as np
import pytest

from lipdf_localization.experiments.localization.filters import LABELS, Setup, Weigher
from lipdf_localization.experiments.localization.model import GATE, RANGE_SIGMA
from lipdf_localization.experiments.localization.trials import FULL, run, shared_robot
from lipdf_localization.experiments.localization.world import CELL
from lipdf_localization.mcl.filter.lattice import LatticeUpdate
from support.seeds import rng, seed


@pytest.fixture
def robot():
    return shared_robot('auto')


def test_the_path_has_24_stops_and_crosses_no_obstacle(robot):
    between = np.linspace(robot.path[:-1], robot.path[1:]).reshape(-1, 3)
    assert len(robot.path) == 24
    assert robot.is_free(between).all()


def test_motion_follows_equation_40(robot):
    start, step = np.array([1.0, 2.0, math.pi / 2]), np.array([40 * CELL, math.radians(-60)])
    moved = robot.move(np.tile(start, (100_000, 1)), step, rng())
    assert moved.mean(axis=0) == pytest.approx([1.0, 4.0, math.radians(30)], abs=0.004)
    variances = (moved / (CELL, CELL, math.radians(1))).var(axis=0)
    assert variances == pytest.approx([0.0, 0.2 * 40, 0.05 * 60], rel=0.03, abs=1e-9)


def test_the_likelihood_is_equation_41_up_to_the_gate(robot):
    sweeps = robot.drive(180, math.inf, seed())[1]
    values = [robot.log_likelihood(*pair)[0] for pair in zip(robot.path, sweeps, strict=True)]
    assert np.mean(values) == pytest.approx(-180 / 2, rel=0.11)  # Five standard errors.
    far = sweeps[0]._replace(ranges=sweeps[0].ranges + 100 * RANGE_SIGMA)
    assert robot.log_likelihood(robot.path[0], far) == pytest.approx(-90 * 100**2, rel=0.01)
    gated = robot.log_likelihood(robot.path[0], far._replace(gate=GATE))
    assert gated == pytest.approx(-90 * GATE**2)


@pytest.mark.parametrize('name', LABELS)
def test_a_particle_in_an_obstacle_weighs_nothing(robot, name):
    particles = np.array([[2.0, 2.0, 0.4], [5.5, 0.5, 0.4], [-3.0, 2.0, 0.4], [2.0, 99.0, 0.4]])
    values = Weigher(robot, Setup(name, 4, 36))(particles, robot.drive(36, GATE, seed())[1][0])
    assert np.isfinite(values).tolist() == [True, False, False, False]


# Over seeds, the mean errors are 2.4 ± 0.4, 2.3 ± 0.4, 6.3 ± 1.7 and 2.7 ± 0.4 cm.
@pytest.mark.parametrize(
    ('name', 'error', 'share_of_rays'),
    [('sir', 0.035, 1), ('gpf', 0.035, 1), ('lipdf_xy', 0.11, 0.2), ('lipdf', 0.038, 0.2)],
)
def test_filters_follow_the_robot_and_fits_save_rays(name, error, share_of_rays):
    trials = [run(Setup(name, 1000, 36), seed(number), 'auto') for number in range(5)]
    assert np.mean([trial.errors[2:] for trial in trials]) < error
    assert np.mean([trial.rays for trial in trials]) <= share_of_rays * 24 * 1000 * 36


def test_our_filter_is_never_far_off():
    """A rough guess at a stray particle must not beat the fitted ones. The worst is 0.12 m."""
    trials = [run(Setup('lipdf', 500, 36), seed(number), 'auto') for number in range(10)]
    assert max(trial.errors[2:].max() for trial in trials) < 0.25


def test_our_filter_weighs_as_the_localizer_does(robot):
    weigher, agreements = Weigher(robot, Setup('lipdf', 1000, 36)), []
    spy = {'autospec': True, 'side_effect': LatticeUpdate.__call__}
    with mock.patch.object(LatticeUpdate, '__call__', **spy) as shipped:
        for number in range(20):
            cloud = robot.path[5] + rng(number).normal(0.0, (0.05, 0.05, 0.01), (1000, 3))
            sweep = robot.drive(36, GATE, seed(number))[1][5]
            fitted, exact = weigher(cloud, sweep), robot.log_likelihood(cloud, sweep)
            agreements.append(np.corrcoef(fitted, exact)[0, 1])
    assert shipped.call_count == 20
    assert weigher.rays < 0.2 * 20 * 1000 * 36
    assert np.mean(agreements) > 0.88  # Each is 0.94 ± 0.04.


def test_looping_changes_only_the_time():
    looped, vectorized = (
        run(Setup('sir', 20, 36, vectorized=v), seed(), 'auto') for v in (False, True)
    )
    np.testing.assert_allclose(looped.errors, vectorized.errors)


def test_the_full_plan_is_the_papers():
    trials = FULL.trials_by_setup()
    for name in ('sir', 'gpf', 'lipdf_xy', 'lipdf'):
        assert {trials[Setup(name, n, b)] for n in (100, 500, 1000) for b in (36, 180)} == {100}
