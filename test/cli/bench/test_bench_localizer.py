"""``lipdf bench speed`` and ``lipdf bench recovery``."""

import json

import pytest

from support.command import lipdf
from support.data import shared


def test_speed_reports_every_case_and_saves_a_plot(tmp_path):
    data = lipdf('bench', 'speed', '--quick', '--no-live', '--json', '--output', tmp_path).json
    assert {case['model'] for case in data['cases']} >= {'likelihood_field', 'beam'}
    for case in data['cases']:
        for timing in (case['lipdf'], case['direct']):
            assert 0 < timing['weight_ms'] < timing['update_ms']
            assert timing['rmse_m'] < 0.1
        assert case['fit_error_nats'] < 2
        assert min(case['stage_ms'].values()) > 0
    assert set(data['tenfold']) == {'particles', 'beams', 'log length'}
    assert json.loads((tmp_path / 'speed.json').read_text()) == data
    assert 'speed-up' in (tmp_path / 'speed.md').read_text()
    assert (tmp_path / 'speed.png').read_bytes().startswith(b'\x89PNG')


@pytest.mark.parametrize('name', ['intel', 'fr079', 'csail'])
def test_recovery_on_a_real_log(name):
    log = shared(f'logs/{name}')
    files = log / 'bag', '--map', log / 'map.yaml', '--reference', log / 'reference.tum'
    data = lipdf('bench', 'recovery', *files, '--json').json
    for kind in ('no_pose', 'rough_pose', 'kidnap', 'slip'):
        assert data['trials'][kind]['trials'] == 20
        assert data['trials'][kind]['found'] >= 19, kind
    assert data['trials']['kidnap']['noticed'] >= 19
    runs = data['runs']
    assert runs['undisturbed']['false_jumps'] == runs['blocked']['false_jumps'] == 0
    assert runs['undisturbed']['not_tracking'] < 0.01
    assert runs['blocked']['rmse_m'] < 0.1
    assert runs['sparse']['rmse_m'] < 0.09


def test_recovery_on_the_simulated_robot_prints_its_tables():
    outcome = lipdf('bench', 'recovery', '--quick', '--trials', 2)
    assert outcome.status == 0
    assert outcome.out.count('2 of 2') == 5


@pytest.mark.parametrize(
    ('words', 'cause'),
    [
        (['recovery', 'run.bag'], 'needs --map and --reference'),
        (['speed', '--reference', 'path.tum'], 'needs a bag'),
        (['recovery', '--trials', '0'], '--trials must be'),
        (['speed', '--map', 'absent.yaml'], 'absent.yaml'),
        (['speed', '-p', 'max_beam:=3'], 'max_beam'),
    ],
)
def test_bad_arguments_are_named(words, cause):
    assert cause in lipdf('bench', *words).refusal
