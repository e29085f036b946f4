import numpy as np
import pytest

from lipdf_localization.errors import InputError
from lipdf_localization.fitting import (
    Fulcrums,
    GaussNewton,
    GridFulcrums,
    InverseDistance,
    LeastSquares,
    Linear,
    LogLinear,
    Monomials,
    NearestNeighbours,
    ParticleFulcrums,
    Piecewise,
    Trigonometric,
)
from support import seeds


def bell(points, parameters=(1.0, 0.2, 0.7)):
    height, centre, width = parameters
    return height * np.exp(-0.5 * (((points - centre) / width) ** 2).sum(axis=1))


def cloud(axes, count=1500):
    return seeds.rng(axes).uniform(-1, 1, (count, axes))


def error(fitter, fulcrums, function, points, noise=0.0):
    values = function(fulcrums.points) * (1 + noise)
    return np.sqrt(np.mean((fitter.fit(fulcrums, values)(points) - function(points)) ** 2))


LOCAL = [
    Linear(),
    LogLinear(Linear()),
    NearestNeighbours(),
    NearestNeighbours(3),
    InverseDistance(),
    InverseDistance(3, bandwidth=1.0),
    Piecewise(0),
    Piecewise(1),
    Piecewise(2),
]
GLOBAL = [
    LeastSquares(Monomials(6)),
    LeastSquares(Trigonometric(3)),
    LogLinear(LeastSquares(Monomials(2))),
    GaussNewton(bell, (0.5, 0.0, 1.0)),
]


@pytest.mark.parametrize('axes', [1, 2])
@pytest.mark.parametrize('picked', [False, True])
@pytest.mark.parametrize('fitter', LOCAL, ids=repr)
def test_a_local_fit_improves_with_more_fulcrums(fitter, picked, axes):
    points = cloud(axes)
    placements = [ParticleFulcrums(n**axes) if picked else GridFulcrums(n) for n in (5, 11, 25)]
    errors = [error(fitter, rule.place(points), bell, points) for rule in placements]
    assert errors[0] > errors[1] > errors[2]
    assert errors[2] < errors[0] / 3


@pytest.mark.parametrize('axes', [1, 2])
@pytest.mark.parametrize('fitter', GLOBAL, ids=['monomials', 'waves', 'log', 'gauss-newton'])
def test_a_global_fit_of_noisy_values_improves_with_more_fulcrums(fitter, axes):
    points, rng, errors = cloud(axes, 300), seeds.rng(1), []
    for total in (49, 196, 900):
        fulcrums = GridFulcrums(round(total ** (1 / axes))).place(points)
        noises = rng.normal(0, 0.1, (12, total))
        errors.append(np.mean([error(fitter, fulcrums, bell, points, n) for n in noises]))
    assert errors[0] > errors[1] > errors[2]
    assert errors[2] < errors[0] / 2.5


@pytest.mark.parametrize(
    ('fitter', 'function'),
    [
        (Linear(), lambda p: 1 + p.prod(axis=1) - p[:, 0]),
        (LeastSquares(Monomials(3)), lambda p: p.prod(axis=1) - p[:, 1] ** 3 + 2),
        (LeastSquares(Monomials(2, lowest=2)), lambda p: p[:, 0] * p[:, 2]),
        (Piecewise(2), lambda p: p[:, 0] ** 2 - p[:, 1] * p[:, 2]),
        (LogLinear(LeastSquares()), bell),
        (GaussNewton(bell, lambda points, values: (values.max(), 0, 2)), bell),
    ],
)
def test_a_function_of_the_fitted_family_is_recovered(fitter, function):
    points = cloud(3, 200) + 0.5
    assert error(fitter, GridFulcrums(7).place(points), function, points) < 1e-7


def test_polynomials_stay_accurate_far_from_the_origin():
    points = cloud(1) + 5e6
    fulcrums = GridFulcrums(12).place(points)
    assert (
        error(LeastSquares(Monomials(5)), fulcrums, lambda p: (p - 5e6)[:, 0] ** 5, points) < 1e-7
    )


def test_pieces_meet_at_a_fulcrum():
    fulcrums = GridFulcrums(5).place([[-1], [1]])
    assert error(Piecewise(1), fulcrums, lambda p: abs(p[:, 0]), cloud(1)) < 1e-12


@pytest.mark.parametrize(
    ('fitter', 'expected'),
    [
        (NearestNeighbours(), 10),
        (NearestNeighbours(2), 15),
        (InverseDistance(2), 12.5),
        (InverseDistance(3), (10 * 4 + 20 * 4 / 3 + 60 * 4 / 7) / (4 + 4 / 3 + 4 / 7)),
        (InverseDistance(3, bandwidth=1.0), 12.5),
        (InverseDistance(3, bandwidth=0.1), 10),
    ],
)
def test_smoothers_follow_equations_26_to_29(fitter, expected):
    fit = fitter.fit(GridFulcrums(3).place([[0], [2]]), [10, 20, 60])
    assert fit(np.array([[0.25]])) == pytest.approx([expected])


@pytest.mark.parametrize('fitter', [*LOCAL, *GLOBAL[:3]], ids=repr)
@pytest.mark.parametrize('states', [[[1, 2]], [[1, 2], [1, 3], [1, 5]]], ids=['point', 'line'])
def test_fulcrums_that_enclose_nothing_still_give_a_fit(fitter, states):
    for fulcrums in (Fulcrums(states), GridFulcrums(9).place(states)):
        fit = fitter.fit(fulcrums, np.full(len(fulcrums), 3.0))
        assert fit(np.array(states, dtype=float)) == pytest.approx(3.0)


@pytest.mark.parametrize(
    ('make', 'cause'),
    [
        (lambda: Monomials(-1), 'order'),
        (lambda: Monomials(1, lowest=2), 'order'),
        (lambda: Trigonometric(1.5), 'order'),
        (lambda: Piecewise(2, size=3), 'size .* at least 4'),
        (lambda: NearestNeighbours(0), 'count'),
        (lambda: InverseDistance(bandwidth=-1), 'bandwidth'),
        (lambda: Linear().fit(Fulcrums([[0], [1]]), [1]), r'shape \(2,\)'),
        (lambda: LogLinear(Linear()).fit(Fulcrums([[0], [1]]), [1, -1]), 'positive'),
        (lambda: GaussNewton(bell, (1, 0, 0)).fit(Fulcrums([[0], [1]]), [1, 2]), 'start'),
    ],
)
def test_bad_arguments_are_named(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
