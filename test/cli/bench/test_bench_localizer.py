"""``lipdf bench speed`` and ``lipdf bench recovery``."""

import functools
import json

import pytest

from lipdf_localization.experiments.recovery.study import KINDS, TRIALS
from lipdf_localization.sim.worlds import map_path
from support.command import lipdf
from support.data import shared
from support.seeds import seed

LOGS = ('intel', 'fr079', 'csail')


def test_speed_reports_every_case_and_saves_a_plot(tmp_path):
    options = '--quick', '--no-live', '--json', '--seed', seed(), '--output', tmp_path
    data = lipdf('bench', 'speed', *options).json
    assert {case['model'] for case in data['cases']} >= {'likelihood_field', 'beam'}
    for case in data['cases']:
        for timing in (case['lipdf'], case['direct']):
            assert 0 < timing['weight_ms'] < timing['update_ms']
            assert timing['update_ms'] < timing['update_ms_p99'] < timing['update_ms_worst']
            assert timing['rmse_m'] < 0.1
        assert case['fit_error_nats'] < 2
        assert min(case['stage_ms'].values()) > 0
    sizes = {'particles', 'beams', 'points', 'log length', 'map area', 'area searched'}
    assert set(data['tenfold']) == sizes
    assert data['whole_log']['rmse_m'] < 0.05
    assert json.loads((tmp_path / 'speed.json').read_text()) == data
    text = (tmp_path / 'speed.md').read_text('utf-8')
    assert f'{data["whole_log"]["cpu_ms_per_m"]:.2f} ms per metre' in text
    assert (tmp_path / 'speed.png').read_bytes().startswith(b'\x89PNG')


@functools.cache
def recovery_on(name):
    log = shared(f'logs/{name}')
    files = log / 'bag', '--map', log / 'map.yaml', '--reference', log / 'reference.tum'
    return lipdf('bench', 'recovery', *files, '--trials', 10, '--seed', seed(), '--json').json


def total(kind, key):
    return sum(recovery_on(name)['trials'][kind][key] for name in LOGS)


# At 99% success, 3 of 30 trials fail in one run of 300; at 90%, 10 do in one of 2000.
@pytest.mark.parametrize('kind', TRIALS)
def test_trials_on_real_logs_find_the_robot_and_claim_no_wrong_place(kind):
    assert total(kind, 'trials') == 30
    assert total(kind, 'found') >= (21 if TRIALS[kind].on_changed_map else 28)
    assert total(kind, 'tracked_wrong') <= 1


def test_kidnaps_on_real_logs_are_reported():
    assert total('kidnap', 'noticed') >= 28


@pytest.mark.parametrize('name', LOGS)
@pytest.mark.parametrize(
    ('kind', 'rmse'),
    [('undisturbed', 0.06), ('sparse', 0.09), ('changed', 0.2)],
)
def test_a_real_log_is_followed_however_it_is_disturbed(name, kind, rmse):
    run = recovery_on(name)['runs'][kind]
    assert run['rmse_m'] < rmse
    assert run['false_jumps'] == 0
    assert run['not_tracking'] < (0.01 if kind == 'undisturbed' else 0.1)


# About one crowd in ten costs a log its pose for a while, so this takes the median of three.
@pytest.mark.parametrize('name', LOGS)
def test_a_real_log_is_followed_through_a_crowd(name):
    log = shared(f'logs/{name}')
    files = log / 'bag', '--map', log / 'map.yaml', '--reference', log / 'reference.tum'
    runs = [recovery_on(name)['runs']['blocked']]
    for number in (1, 2):
        more = lipdf(
            'bench', 'recovery', *files, '--kinds', 'blocked', '--seed', seed(number), '--json'
        )
        runs.append(more.json['runs']['blocked'])
    assert sorted(run['rmse_m'] for run in runs)[1] < 0.12
    assert max(run['tracking_off'] for run in runs) < 0.03


def simulated(*options):
    return lipdf('bench', 'recovery', '--quick', '--trials', 2, '--seed', seed(), *options)


def test_recovery_on_the_simulated_robot_prints_every_table(tmp_path):
    outcome = simulated('--output', tmp_path)
    data = json.loads((tmp_path / 'recovery.json').read_text())
    assert [*data['trials'], *data['runs'], 'search'] == list(KINDS)
    rows = [[cell.strip() for cell in line.split('|')[1:-1]] for line in outcome.out.splitlines()]
    assert ['rough pose', '2', '2'] in [row[:3] for row in rows]
    assert ['undisturbed', f'{100 * data["runs"]["undisturbed"]["rmse_m"]:.1f}'] in [
        row[:2] for row in rows
    ]
    assert f'takes {data["search"]["ms"]:.0f} ms' in outcome.out


def test_a_kind_of_trial_gives_the_same_alone_as_among_others():
    alone, among = (simulated('--json', '--kinds', k).json for k in ('slip', 'wrong_pose,slip'))
    assert alone['trials'] == {'slip': among['trials']['slip']}
    assert (alone['runs'], alone['search']) == ({}, None)


def test_a_given_changed_map_is_used_for_the_changed_trials_alone():
    elsewhere = '--changed-map', map_path('symmetric'), '--kinds', 'no_pose,changed_no_pose'
    trials = simulated('--json', *elsewhere).json['trials']
    assert [row['found_by_m']['20'] for row in trials.values()] == [2, 0]


@pytest.mark.parametrize(
    ('words', 'cause'),
    [
        (['recovery', 'run.bag'], 'needs --map and --reference'),
        (['speed', '--reference', 'path.tum'], 'needs a bag'),
        (['recovery', '--trials', '0'], '--trials must be'),
        (['recovery', '--kinds', 'slip,kidnapping'], "'kidnapping' is not one of no_pose"),
        (['recovery', '--changed-map', 'old.yaml'], 'old.yaml'),
        (['speed', '--map', 'absent.yaml'], 'absent.yaml'),
        (['speed', '-p', 'max_beam:=3'], 'max_beam'),
    ],
)
def test_bad_arguments_are_named(words, cause):
    assert cause in lipdf('bench', *words).refusal
