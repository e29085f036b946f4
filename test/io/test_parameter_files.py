"""Parameter files give the node's values, as ROS would find them."""

import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lipdf_localization.errors import InputError
from lipdf_localization.io.parameter_files import apply_parameters, read_parameters
from lipdf_localization.mcl.robot_settings import RobotSettings
from support.saving import SAVERS, damaged

FILE = """amcl:
  ros__parameters:
    use_sim_time: True
    laser_max_range: 12
    alpha1: 1e-3
    max_beams: 90.0
    initial_pose.x: 0
    initial_pose:
      y: -2
map_server:
  ros__parameters:
    yaml_filename: ""
"""
SETTINGS = RobotSettings(laser_max_range=12.0, alpha1=0.001, max_beams=90, initial_pose_y=-2.0)


@pytest.fixture
def load(tmp_path):
    def load(content, namespace=None, **assigned):
        path = tmp_path / 'params.yaml'
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        values = read_parameters(path, namespace=namespace)
        return apply_parameters(RobotSettings(), values, assigned)

    return load


def section(name, line):
    return f'{name}:\n  ros__parameters:\n    {line}\n'


@pytest.mark.parametrize('saver', SAVERS)
def test_numbers_take_their_declared_type_from_any_editor(load, saver, caplog):
    settings = load(SAVERS[saver](FILE))
    assert settings == SETTINGS
    assert (type(settings.laser_max_range), type(settings.max_beams)) == (float, int)
    assert not caplog.text


@pytest.mark.parametrize('name', ['amcl', '/amcl', '/**', '/**/amcl', '/*/amcl', '/robot/amcl'])
@pytest.mark.parametrize('namespace', [None, 'robot'])
def test_sections_that_name_the_node(load, name, namespace):
    assert load(section(name, 'max_beams: 7'), namespace).max_beams == 7


def test_later_sections_win_and_other_robots_are_left_out(load):
    content = section('/**', 'max_beams: 1\n    alpha1: 0.5') + ''.join(
        section(f'/{robot}/amcl', f'max_beams: {beams}') for robot, beams in ('a2', 'b3')
    )
    assert load(content, 'b') == RobotSettings(max_beams=3, alpha1=0.5)
    with pytest.raises(InputError, match='a/amcl, b/amcl: choose one'):
        load(content)


@pytest.mark.parametrize(
    ('namespace', 'frame', 'topic'), [(None, 'odom', 'scan'), ('/r1', 'r1/odom', '/r1/scan')]
)
def test_the_namespace_placeholder_is_filled_in_or_dropped(load, namespace, frame, topic):
    content = section('<robot_namespace>/amcl', 'odom_frame_id: <robot_namespace>/odom')
    settings = load(content + '    scan_topic: <robot_namespace>/scan\n', namespace)
    assert (settings.odom_frame_id, settings.scan_topic) == (frame, topic)


@pytest.mark.parametrize(
    ('content', 'cause'),
    [
        (section('amcl', 'max_beams: many'), 'max_beams must be a whole number'),
        (section('amcl', 'alpha1: 0,2'), 'alpha1 must be a finite number'),
        (section('amcl', 'alpha1:'), 'alpha1 must be a finite number'),
        (section('amcl', 'max_particles: 2000000000'), 'max_particles must be at most'),
        (section('amcl', 'laser_model_type: sonar'), 'laser_model_type must be one of'),
        (section('planner', 'alpha1: 1'), 'no parameters for amcl, only for planner'),
        (section('amcl', '\n  alpha1: 1'), 'alpha1 of amcl must be indented'),
        ('amcl:\n  ros_parameters:\n    alpha1: 1\n', 'no ros__parameters section'),
        ('amcl:\n\tros__parameters: 1\n', 'line 2: it is indented with a tab'),
        ('', 'it is empty'),
    ],
)
def test_a_wrong_file_gives_one_line_with_the_cause(load, content, cause):
    with pytest.raises(InputError, match=cause) as caught:
        load(content)
    assert '\n' not in str(caught.value)


@pytest.mark.parametrize(
    ('line', 'values', 'warning'),
    [
        ('max_beam: 5', {}, 'did you mean max_beams?'),
        ('recovery_alpha_slow: 0.0', {}, 'without effect: recovery_alpha_slow'),
        ('min_particles: 3000', {'min_particles': 3000, 'max_particles': 3000}, 'using 3000'),
        ('max_particles: -1', {}, 'negative'),
        ('resample_interval: 0', {}, 'below 1'),
        ('max_beams: 5\n    max_beams: 6', {'max_beams': 6}, 'twice'),
    ],
)
def test_what_is_ignored_or_repaired_is_logged(load, caplog, line, values, warning):
    assert load(section('amcl', line)) == RobotSettings(**values)
    assert warning in caplog.text


def test_assigned_values_win_and_are_never_repaired(load):
    settings = load(FILE, max_particles=100, max_beams=30, use_sim_time=True)
    assert (settings.min_particles, settings.max_particles, settings.max_beams) == (100, 100, 30)
    for wrong in (
        {'max_beam': 5},
        {'max_particles': -1},
        {'min_particles': 9, 'max_particles': 8},
    ):
        with pytest.raises(InputError, match=next(iter(wrong))):
            load(FILE, **wrong)


@given(damaged(FILE.encode()) | st.binary(max_size=20))
def test_any_damage_gives_settings_or_an_input_error(load, content):
    with contextlib.suppress(InputError):
        settings = load(content)
        assert settings == RobotSettings().updated(settings.values())
