"""Measure the running node: ``python -m lipdf_localization.ros.live.benchmark SECONDS``.

A simulated robot sends 1080 beams and odometry 40 times a second, over DDS on loopback. Every
scan updates the filter, and every topic of the node has a subscriber. Needs Linux.
"""

import argparse
import json
import math
import os
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

from lipdf_localization.errors import InputError
from lipdf_localization.io.maps import load_map
from lipdf_localization.ros.common.transforms import HAS_TF
from lipdf_localization.ros.live.loopback import private_domain
from lipdf_localization.ros.live.probe import Probe
from lipdf_localization.sim.settings import SimSettings
from lipdf_localization.sim.simulation import Simulation
from lipdf_localization.sim.worlds import map_path

_ROBOT = SimSettings(rate=40.0, beams=1080)
_MAX_SECONDS = 3600.0


def measure(seconds: float) -> dict[str, Any]:
    """Run the node for some seconds, and return its figures.

    Latency runs from publishing a scan to receiving its ``amcl_pose``. ``cpu_share`` is of one
    core, over all threads. The two start-up times run from the start of the process.
    """
    if not 0.1 <= seconds <= _MAX_SECONDS:
        raise InputError(f'the benchmark runs for 0.1 to {_MAX_SECONDS:g} seconds, not {seconds}')
    simulation = Simulation(load_map(map_path('office')), _ROBOT)
    first, *samples = (simulation.step() for _ in range(1 + round(seconds * _ROBOT.rate)))
    with private_domain(), Probe(_ROBOT) as probe:
        started = time.monotonic()
        pid = probe.start_node(map_path('office'), first.truth)
        probe.wait_until(probe.is_active, 'to become active')
        active = time.monotonic() - started
        probe.wait_until(lambda: probe.answers, 'to publish a pose', first)
        first_pose = time.monotonic() - started
        probe.wait_until(probe.is_settled, 'to settle', first)

        started, cpu = time.monotonic(), _cpu_seconds(pid)
        stamps = probe.drive(samples)
        share = (_cpu_seconds(pid) - cpu) / (time.monotonic() - started)
        probe.wait_until(lambda: max(probe.answers) >= stamps[-1], 'to catch up', samples[-1])
        answers = [probe.answers[stamp] for stamp in stamps if stamp in probe.answers]
        if not answers:
            raise InputError('lipdf_mcl answered none of the scans: is the computer overloaded?')
        latencies, errors = np.transpose(answers)
        return {
            'rate_hz': _ROBOT.rate,
            'beams': _ROBOT.beams,
            'scans': len(samples),
            'poses': len(answers),
            'latency_ms_median': 1e3 * float(np.median(latencies)),
            'latency_ms_p99': 1e3 * float(np.percentile(latencies, 99)),
            'cpu_share': share,
            'memory_mb': memory_mb(pid),
            'active_s': active,
            'first_pose_s': first_pose,
            'rmse_m': math.sqrt(np.mean(np.square(errors))),
            'backend': probe.health['backend'],
            'tf': HAS_TF,
        }


def memory_mb(pid: int) -> float:
    """Return the most memory that a process has held."""
    status = Path(f'/proc/{pid}/status').read_text()
    return int(status.partition('VmHWM:')[2].split()[0]) * 1024 / 1e6


def _cpu_seconds(pid: int) -> float:
    fields = Path(f'/proc/{pid}/stat').read_text().rpartition(')')[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf('SC_CLK_TCK')


def main() -> int:
    """Print the figures as JSON, and return the exit status."""
    parser = argparse.ArgumentParser(description='Measure the running lipdf_mcl node.')
    parser.add_argument('seconds', type=float, help='how long the robot drives')
    try:
        print(json.dumps(measure(parser.parse_args().seconds)))
    except InputError as error:
        print(f'error: {error}', file=sys.stderr)
        return 2
    return 0


if __name__ == '__main__':
    sys.exit(main())
