"""``lipdf bench speed``: time per update and per stage, and the live node."""

import argparse
import importlib.util
import json
import subprocess
import sys
from typing import Any

from tqdm import tqdm

from lipdf_localization.backend import resolve_backend
from lipdf_localization.cli.bench.log import add_log_options, read_source
from lipdf_localization.experiments.report import Report
from lipdf_localization.experiments.speed import Case, compare, growth
from lipdf_localization.experiments.speed.report import cases, report
from lipdf_localization.experiments.speed.trials import whole_log

_LIVE_MARGIN = 300.0  # Seconds, for starting the node on a busy machine.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the log, and a switch for the live node."""
    add_log_options(parser)
    parser.add_argument('--no-live', action='store_true', help='do not start the ROS node')


def run(arguments: argparse.Namespace) -> Report:
    """Run every case, then the node."""
    quick = arguments.quick
    name, occupancy, settings, log = read_source(
        arguments, beams=1080, scans=300 if quick else 2000
    )
    backends = list(dict.fromkeys([resolve_backend(settings.backend), 'numpy']))
    rows = [
        compare(occupancy, settings, log, case, 0.4 if quick else 6.0)
        for case in tqdm(cases(backends, quick=quick), unit='case', disable=None, leave=False)
    ]
    part = log.select(range(min(len(log), 50 if quick else 2000)))
    factors = list(growth(occupancy, settings, part, Case(backend=backends[0])))
    whole = whole_log(occupancy, settings, log)
    live = 'it was turned off' if arguments.no_live else _live(3.0 if quick else 20.0)
    return report(name, rows, factors, live, whole)


def _live(seconds: float) -> dict[str, Any] | str:
    """Return the live node's figures, or why there are none."""
    if importlib.util.find_spec('rclpy') is None:
        return 'ROS 2 is not installed'
    command = [sys.executable, '-m', 'lipdf_localization.ros.live.benchmark', str(seconds)]
    try:
        done = subprocess.run(
            command, capture_output=True, text=True, timeout=seconds + _LIVE_MARGIN, check=False
        )
    except subprocess.TimeoutExpired:
        return 'it did not finish in time'
    if done.returncode:
        return (done.stderr.strip().splitlines() or ['it failed'])[-1]
    figures: dict[str, Any] = json.loads(done.stdout.splitlines()[-1])
    return figures
