"""``lipdf bench 1d`` and ``lipdf bench mcl``, at their smallest."""

import importlib.util
import json

import pytest
from PIL import Image

from support.command import lipdf

needs_matplotlib = pytest.mark.skipif(
    importlib.util.find_spec('matplotlib') is None, reason='needs Matplotlib'
)


def figures(folder):
    sizes = {}
    for path in sorted(folder.glob('figure_*.png')):
        with Image.open(path) as picture:
            sizes[int(path.stem[-2:])] = picture.size
    assert all(min(size) > 300 for size in sizes.values())
    return list(sizes)


@needs_matplotlib
def test_1d_gives_table_1_and_figures_2_to_8(tmp_path):
    outcome = lipdf('bench', '1d', '--quick', '--steps', 5, '--json', '--output', tmp_path)
    data = outcome.json
    assert list(data['rmse']) == ['ukf', 'sir', 'apf', 'kpf', 'gpf', 'lipdf', 'batch_lipdf']
    for key in ('rmse', 'rmse_ci95', 'seconds_vectorized', 'seconds_looped'):
        assert all(line['50'] >= 0 and line['200'] >= 0 for line in data[key].values())
    assert data['rmse']['ukf']['50'] == data['rmse']['ukf']['200']
    assert '100%' in outcome.err
    assert json.loads((tmp_path / '1d.json').read_text()) == data
    assert f'{data["rmse"]["sir"]["50"]:.2f} ±' in (tmp_path / '1d.md').read_text('utf-8')
    assert figures(tmp_path) == [*range(2, 9)]


def test_a_seed_repeats_the_errors():
    first, again, other = (
        lipdf('bench', '1d', '--quick', '--steps', 3, '--seeds', 1, '--seed', seed, '--json').json
        for seed in (1, 1, 2)
    )
    assert first['rmse'] == again['rmse'] != other['rmse']
    assert first['rmse_ci95']['sir']['50'] is None


@needs_matplotlib
def test_mcl_gives_tables_2_and_3_and_figures_9_to_12(tmp_path):
    outcome = lipdf('bench', 'mcl', '--quick', '--trials', 1, '--output', tmp_path)
    assert 'Table II ' in outcome.out
    assert 'Table III ' in outcome.out
    data = json.loads((tmp_path / 'mcl.json').read_text())
    for beams in ('36', '180'):
        assert list(data['seconds'][beams]) == ['sir', 'gpf', 'lipdf_xy', 'lipdf']
        assert all(0 < line['500'] < 0.15 for line in data['error_m'][beams].values())
    assert figures(tmp_path) == [*range(9, 13)]


@pytest.mark.parametrize(
    ('words', 'cause'),
    [
        ('1d --steps 0', 'steps must be a whole number of at least 1'),
        ('1d --seeds -1', 'seeds must be'),
        ('1d --seed -1', '--seed'),
        ('1d --steps many', '--steps'),
        ('1d --jobs 0', 'jobs must be'),
        ('mcl --trials 0', 'trials must be'),
        ('mcl --backend cuda', '--backend'),
    ],
)
def test_bad_arguments_are_named(words, cause):
    assert cause in lipdf('bench', *words.split()).refusal
