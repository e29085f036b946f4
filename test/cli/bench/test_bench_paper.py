"""``lipdf bench 1d`` and ``lipdf bench mcl``, at their smallest."""

import importlib.util
import json

import pytest
from PIL import Image

from lipdf_localization.experiments.growth import run
from lipdf_localization.experiments.growth.model import Variant
from lipdf_localization.experiments.localization import trials as localization
from lipdf_localization.experiments.localization.filters import Setup
from lipdf_localization.experiments.repeats import Interval
from support.command import lipdf
from support.seeds import seed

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
    size = '--quick', '--steps', 5, '--seeds', 2, '--seed', seed()
    outcome = lipdf('bench', '1d', *size, '--json', '--output', tmp_path)
    data = outcome.json
    assert list(data['rmse']) == ['ukf', 'sir', 'apf', 'kpf', 'gpf', 'lipdf', 'batch_lipdf']
    for name, line in data['rmse'].items():
        assert list(line) == ['50', '200']
        for count, rmse in line.items():
            runs = [run(Variant(name, int(count)), seed(number), 5)[0] for number in (0, 1)]
            assert (rmse, data['rmse_ci95'][name][count]) == pytest.approx(Interval.of(runs))
    assert data['seconds_vectorized']['sir'].keys() == {'50', '200'}
    assert data['seconds_looped']['sir'].keys() == {'20', '50', '200'}
    assert data['rmse']['ukf']['50'] == data['rmse']['ukf']['200']
    assert '100%' in outcome.err
    assert json.loads((tmp_path / '1d.json').read_text()) == data
    assert f'{data["rmse"]["sir"]["50"]:.2f} ±' in (tmp_path / '1d.md').read_text('utf-8')
    assert figures(tmp_path) == [*range(2, 9)]


def test_a_seed_repeats_the_errors():
    first, again, other = (
        lipdf('bench', '1d', '--quick', '--steps', 3, '--seeds', 1, '--seed', n, '--json').json
        for n in map(seed, (1, 1, 2))
    )
    assert first['rmse'] == again['rmse'] != other['rmse']
    assert first['rmse_ci95']['sir']['50'] is None


@needs_matplotlib
def test_mcl_gives_tables_2_and_3_and_figures_9_to_12(tmp_path):
    outcome = lipdf(
        'bench', 'mcl', '--quick', '--trials', 1, '--seed', seed(), '--output', tmp_path
    )
    assert 'Table II ' in outcome.out
    assert 'Table III ' in outcome.out
    data = json.loads((tmp_path / 'mcl.json').read_text())
    for beams in ('36', '180'):
        assert list(data['seconds'][beams]) == ['sir', 'gpf', 'lipdf_xy', 'lipdf']
        for name, line in data['error_m'][beams].items():
            trial = localization.run(Setup(name, 500, int(beams)), seed(), 'auto')
            assert line['500'] == pytest.approx(trial.errors[2:].mean())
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
