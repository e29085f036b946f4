import itertools

import numpy as np
import pytest

from lipdf_localization.experiments.growth import run
from lipdf_localization.experiments.growth.model import LABELS, Variant, simulate
from support import seeds
from support.ros import Graph

# isort: split
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Float64

KEPT = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
NODE = 'lipdf_benchmark'


@pytest.fixture
def graph():
    with Graph() as graph:
        yield graph


def test_topics_and_table_agree_with_the_command_line_experiment(graph):
    output = graph.folder / 'table.md'
    seed = seeds.seed(3)
    parameters = {'steps': 40, 'rate': 500, 'particles': 30, 'random_seed': seed, 'output': output}
    node = graph.start('benchmark.node', {**parameters, 'exit_when_done': False})
    names = ['truth', 'observation', *(f'{n}/{k}' for n in LABELS for k in ('estimate', 'rmse'))]
    heard = {name: graph.listen(Float64, f'{NODE}/{name}', KEPT) for name in names}
    graph.wait_for(lambda: all(len(m) == 40 for m in heard.values()) and output.exists())

    series = {name: np.array([m.data for m in messages]) for name, messages in heard.items()}
    simulated = list(itertools.islice(simulate(seed), 40))
    assert list(zip(series['truth'], series['observation'], strict=True)) == simulated
    rows = output.read_text().splitlines()[4:]
    for (name, label), row in zip(LABELS.items(), rows, strict=True):
        squares = (series[f'{name}/estimate'] - series['truth']) ** 2
        running = np.sqrt(np.cumsum(squares) / np.arange(1, 41))
        np.testing.assert_allclose(series[f'{name}/rmse'], running)
        assert running[-1] == pytest.approx(run(Variant(name, 30), seed, 40)[0])
        assert [cell.strip() for cell in row.split('|')[1:3]] == [label, f'{running[-1]:.3f}']
    assert node.stop() == 0


def test_the_rate_can_change_and_the_node_ends_by_itself(graph):
    node = graph.start('benchmark.node', {'steps': 20, 'rate': 0.01, 'filters': ['ukf']})
    assert not graph.set_parameter(NODE, 'steps', 5).successful
    assert 'at least 0.01' in graph.set_parameter(NODE, 'rate', 0.0).reason
    assert graph.set_parameter(NODE, 'rate', 20.0).successful
    assert node.wait() == 0
    assert 'Done. 20 steps' in node.output
    assert 'UKF' in node.output
    assert 'SIR' not in node.output


def test_a_run_that_is_stopped_logs_its_table_and_keeps_the_old_file(graph):
    output = graph.folder / 'table.md'
    output.write_text('old')
    node = graph.start('benchmark.node', {'steps': 10**6, 'output': output})
    truth = graph.listen(Float64, f'{NODE}/truth', KEPT)
    graph.wait_for(lambda: len(truth) > 1)
    assert node.stop() == 0
    assert 'Stopped early' in node.output
    assert output.read_text() == 'old'


@pytest.mark.parametrize(
    ('parameters', 'cause'),
    [
        ({'particles': 0}, 'particles must be at least 1'),
        ({'filters': ['sir', 'ekf']}, 'filters must list some of ukf, sir'),
        ({'output': 'nowhere/table.md'}, 'nowhere does not exist'),
    ],
)
def test_a_bad_parameter_is_named(graph, parameters, cause):
    node = graph.start('benchmark.node', parameters)
    assert node.wait() == 2
    assert cause in node.output
    assert 'Traceback' not in node.output
