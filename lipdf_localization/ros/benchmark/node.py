"""``lipdf_benchmark``: the paper's 1-D model, live, on topics that rqt_plot can draw."""

import logging
import sys
from dataclasses import dataclass
from pathlib import Path

from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Float64

from lipdf_localization.errors import InputError
from lipdf_localization.experiments.growth import Follower
from lipdf_localization.experiments.growth.model import LABELS, Variant, simulate
from lipdf_localization.experiments.report import table
from lipdf_localization.io.files import check_output_file, replace_file
from lipdf_localization.parameters import Settings, parameter
from lipdf_localization.ros.common.node_parameters import NodeParameters
from lipdf_localization.ros.common.process import run_node

_QOS = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_DELIVERY_GRACE = Duration(seconds=0.2)

_log = logging.getLogger('lipdf_localization.ros.benchmark.node')  # Also when run as __main__.


@dataclass(frozen=True)
class BenchmarkSettings(Settings):
    """The parameters of ``lipdf_benchmark``. Only ``rate`` can change while it runs."""

    filters: tuple[str, ...] = parameter(tuple(LABELS), 'The filters to run.')
    particles: int = parameter(200, 'Particles of each filter.', minimum=1, maximum=5000)
    steps: int = parameter(1000, 'Steps to run.', minimum=1, maximum=10**9)
    rate: float = parameter(20.0, 'Steps per second, at most.', minimum=0.01, maximum=10_000.0)
    random_seed: int = parameter(0, 'Picks the series and all noise.', minimum=0)
    output: str = parameter('', 'A file for the final table, which is always logged.')
    exit_when_done: bool = parameter(True, 'End the process after the last step.')

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.filters or not set(self.filters) <= set(LABELS):
            raise InputError(
                f'parameter filters must list some of {", ".join(LABELS)}, '
                f'not {list(self.filters)}'
            )


class BenchmarkNode(Node):
    """Simulate one step per tick, and publish what each filter makes of it."""

    def __init__(self) -> None:
        super().__init__('lipdf_benchmark')
        fixed = set(BenchmarkSettings.declarations()) - {'rate'}
        self._settings = settings = NodeParameters(
            self, BenchmarkSettings(), self._change_rate, read_only=fixed
        ).settings
        self._output = Path(settings.output).expanduser() if settings.output else None
        if self._output:
            check_output_file(self._output)
        self._history = simulate(settings.random_seed)
        self._steps = 0
        self._followers = {
            name: Follower(Variant(name, settings.particles), settings.random_seed)
            for name in settings.filters
        }
        topics = [f'{name}/{kind}' for name in self._followers for kind in ('estimate', 'rmse')]
        self._topics = {
            topic: self.create_publisher(Float64, f'~/{topic}', _QOS)
            for topic in ('truth', 'observation', *topics)
        }
        self._timer = self.create_timer(1 / settings.rate, self._step)
        _log.info('Running %d steps at %g Hz', settings.steps, settings.rate)

    def destroy_node(self) -> None:
        """Log the table of a run that was cut short, and leave the output file as it is."""
        if 0 < self._steps < self._settings.steps:
            _log.info('Stopped early. %s', self._table())
        super().destroy_node()

    def _change_rate(self, settings: BenchmarkSettings) -> None:
        self._timer.timer_period_ns = round(1e9 / settings.rate)
        if self._steps < settings.steps:
            self._timer.reset()

    def _step(self) -> None:
        state, observation = next(self._history)
        values = {'truth': state, 'observation': observation}
        for name, follower in self._followers.items():
            values[f'{name}/estimate'] = follower.step(state, observation)
            values[f'{name}/rmse'] = follower.rmse
        for topic, value in values.items():
            self._topics[topic].publish(Float64(data=value))
        self._steps += 1
        if self._steps == self._settings.steps:
            self._finish()

    def _finish(self) -> None:
        self._timer.cancel()
        text, status = self._table(), 0
        _log.info('Done. %s', text)
        if self._output:
            try:
                with replace_file(self._output) as path:
                    path.write_text(text + '\n', encoding='utf-8')
            except (InputError, OSError) as error:
                _log.error('The table was not saved: %s', error)
                status = 2
        if self._settings.exit_when_done:
            for publisher in self._topics.values():
                publisher.wait_for_all_acked(_DELIVERY_GRACE)
            raise SystemExit(status)

    def _table(self) -> str:
        rows = [
            [LABELS[name], f'{follower.rmse:.3f}', f'{follower.seconds:.3f}']
            for name, follower in self._followers.items()
        ]
        particles, seed = self._settings.particles, self._settings.random_seed
        title = f'{self._steps} steps, {particles} particles, seed {seed}'
        return f'{title}\n\n{table(["Filter", "RMSE", "CPU time, s"], rows)}'


def main() -> int:
    """Run the node, and return the exit status."""
    return run_node(BenchmarkNode)


if __name__ == '__main__':
    sys.exit(main())
