import json
from pathlib import Path

import pytest

from lipdf_localization.ros.common.parameter_arguments import plain_parameter_files

FILE = """
/**: {ros__parameters: {max_beams: 10, extra_scan_topics: []}}
/tb_1/amcl: {ros__parameters: {max_beams: 20}}
second: {ros__parameters: {max_beams: 30}}
"""


def arguments_for(tmp_path, text, *more):
    path = tmp_path / 'params.yaml'
    path.write_text(text)
    return ['lipdf_mcl', '--ros-args', '--params-file', str(path), *more]


@pytest.mark.parametrize(
    ('remap', 'beams'),
    [('scan:=lidar', 10), ('__ns:=/tb_1', 20), ('amcl:__ns:=/tb_1', 20), ('__node:=second', 30)],
)
def test_the_file_is_narrowed_to_the_node_as_it_will_be_named(tmp_path, remap, beams):
    given = arguments_for(tmp_path, FILE, '-r', remap)
    with plain_parameter_files(given, 'amcl') as arguments:
        plain = Path(arguments[3])
        assert json.loads(plain.read_text()) == {'/**': {'ros__parameters': {'max_beams': beams}}}
        assert arguments[4:] == given[4:]
    assert not plain.exists()


def test_a_file_with_python_tags_is_left_to_ros_without_a_word(tmp_path, caplog):
    given = arguments_for(tmp_path, 'amcl: {ros__parameters: {a: !!python/tuple [b]}}')
    with plain_parameter_files(given, 'amcl') as arguments:
        assert arguments == given
    assert not caplog.text


def test_a_file_for_other_nodes_gives_a_warning(tmp_path, caplog):
    given = arguments_for(tmp_path, 'acml: {ros__parameters: {max_beams: 9}}')
    with plain_parameter_files(given, 'amcl') as arguments:
        assert arguments == given
    assert 'no parameters for amcl, only for acml' in caplog.text
