import re

import pytest
from PIL import Image

import support.ros  # noqa: F401
from lipdf_localization.ros import demo
from support.seeds import seed

pytest.importorskip('matplotlib')


@pytest.fixture(autouse=True)
def ros_home(tmp_path, monkeypatch):
    monkeypatch.setenv('ROS_HOME', str(tmp_path))


def test_it_ends_with_a_small_error_and_a_picture(tmp_path, capsys):
    picture = tmp_path / 'results' / 'demo.png'
    assert demo.main(['--duration', '15', '--seed', str(seed()), '--output', str(picture)]) == 0
    rmse, poses = re.search(r'RMSE: (\S+) cm over (\d+) poses', capsys.readouterr().out).groups()
    assert 0 < float(rmse) < 5
    assert int(poses) >= 8
    with Image.open(picture) as image:
        assert image.width > 1000 and image.getcolors(maxcolors=100) is None


def test_a_node_that_fails_is_reported_and_the_old_picture_stays(tmp_path, capsys, monkeypatch):
    picture = tmp_path / 'demo.png'
    picture.write_text('old')
    monkeypatch.setenv('PYTHONHOME', str(tmp_path))  # No child process can start.
    assert demo.main(['--output', str(picture)]) == 1
    assert 'The nodes said' in capsys.readouterr().err
    assert picture.read_text() == 'old'


@pytest.mark.parametrize(
    ('arguments', 'cause'),
    [
        (['--map', 'absent.yaml'], 'absent.yaml: it does not exist'),
        (['--duration', 'nan'], '--duration must be'),
        (['--obstacles', '-1'], 'obstacles must be at least 0'),
        (['--output', '.'], 'it is a folder'),
    ],
)
def test_bad_input_is_refused_at_once(arguments, cause, capsys):
    assert demo.main(arguments) == 2
    assert cause in capsys.readouterr().err
