import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lipdf_localization.errors import InputError
from lipdf_localization.fitting import GridFulcrums, ParticleFulcrums
from support import seeds

BOX = np.array([[0.0, 10.0, 1.0], [4.0, 20.0, 3.0]])


def test_the_grid_spans_the_particles_and_the_margin():
    fulcrums = GridFulcrums((4, 3, 1), margin=(1, 0, 0)).place(BOX)
    x, y, z = fulcrums.grid.axes()
    assert (x.tolist(), y.tolist(), z.tolist()) == ([-1, 1, 3, 5], [10, 15, 20], [2])
    assert len(fulcrums) == 12


def test_other_dimensions_are_held_at_the_mean():
    fulcrums = GridFulcrums(2, dimensions=(2, 0)).place(BOX)
    assert fulcrums.states.tolist() == [[0, 15, 1], [4, 15, 1], [0, 15, 3], [4, 15, 3]]
    assert fulcrums.points.tolist() == [[1, 0], [1, 4], [3, 0], [3, 4]]


def test_the_noise_sets_the_margin_and_the_count():
    grid = GridFulcrums.from_noise(4.0, (1,), reach=3, coarseness=0.5).place(BOX).grid
    assert grid.axes()[0].tolist() == list(range(4, 27, 2))


@given(st.integers(1, 4), st.integers(1, 30), st.floats(0.5, 3), st.integers(0, 99))
def test_a_grid_holds_every_particle_and_keeps_its_spacing(axes, count, spacing, seed):
    particles = seeds.rng(seed).normal(size=(count, axes))
    grid = GridFulcrums(2, margin=0.01, spacing=spacing).place(particles).grid
    assert grid.contains(particles).all()
    assert grid.step.max() <= spacing * (1 + 1e-12)


def test_a_dimension_without_spread_gets_one_fulcrum():
    assert GridFulcrums(5).place([[1, 2], [1, 3]]).grid.shape == (1, 5)


def test_picked_fulcrums_are_distinct_particles_that_reach_the_edges():
    particles = np.repeat(seeds.rng(0).normal(size=(40, 2)), 5, axis=0)
    few = ParticleFulcrums(5, dimensions=(1,)).place(particles)
    assert {*map(tuple, few.states)} <= {*map(tuple, particles)}
    assert np.ptp(few.points) == np.ptp(particles[:, 1])
    assert len(ParticleFulcrums(100).place(particles)) == 40


@pytest.mark.parametrize(
    ('make', 'cause'),
    [
        (lambda: GridFulcrums(0), 'count'),
        (lambda: GridFulcrums(2.5), 'count'),
        (lambda: GridFulcrums(margin=-1), 'margin'),
        (lambda: GridFulcrums(spacing=0), 'spacing'),
        (lambda: GridFulcrums(dimensions=(0, 0)), 'dimensions'),
        (lambda: GridFulcrums(dimensions=1), 'dimensions'),
        (lambda: GridFulcrums.from_noise(-1.0), 'variance'),
        (lambda: GridFulcrums(dimensions=(3,)).place(BOX), 'column 3'),
        (lambda: GridFulcrums((2, 2)).place(BOX), 'one per dimension'),
        (lambda: GridFulcrums(1000).place(BOX), 'fewer dimensions'),
        (lambda: GridFulcrums().place([1.0, 2.0]), r'shape \(N, D\)'),
        (lambda: GridFulcrums().place([[1.0], [np.nan]]), 'finite'),
        (lambda: ParticleFulcrums().place([[1.0], [np.inf]]), 'finite'),
    ],
)
def test_bad_arguments_are_named(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
