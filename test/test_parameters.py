"""Parameter declarations."""

import pytest

from lipdf_localization.errors import InputError
from lipdf_localization.mcl import LocalizerSettings


@pytest.mark.parametrize(
    ('name', 'given', 'value'),
    [
        ('laser_max_range', 12, 12.0),
        ('pf_err', '1e-3', 0.001),
        ('max_beams', 60.0, 60),
        ('recovery', 'False', False),
        ('robot_model_type', 'omnidirectional', 'nav2_amcl::OmniMotionModel'),
    ],
)
def test_values_take_the_declared_type(name, given, value):
    found = LocalizerSettings().updated({name: given}).values()[name]
    assert (found, type(found)) == (value, type(value))


@pytest.mark.parametrize(
    ('values', 'message'),
    [
        ({'alpha1': 'fast'}, "alpha1 must be a finite number, not 'fast'"),
        ({'alpha1': float('nan')}, 'alpha1 must be a finite number'),
        ({'alpha1': -1}, 'alpha1 must be at least 0'),
        ({'max_beams': 2.5}, 'max_beams must be a whole number'),
        ({'max_beams': True}, 'max_beams must be a whole number'),
        ({'max_particles': 10**9}, 'max_particles must be at most 1000000'),
        ({'min_particles': 3000}, 'min_particles .* is above max_particles'),
        ({'weight_update': 'magic'}, 'one of lipdf, lipdf_xy, direct'),
        ({'max_beam': 60}, 'did you mean max_beams'),
    ],
)
def test_a_bad_value_is_named(values, message):
    with pytest.raises(InputError, match=message):
        LocalizerSettings().updated(values)
