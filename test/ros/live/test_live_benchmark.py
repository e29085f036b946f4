import json
import subprocess
import sys

import pytest

from support.data import ROOT

pytest.importorskip('rclpy', reason='needs ROS 2, or its wheels')

from lipdf_localization.errors import InputError
from lipdf_localization.ros.live.benchmark import measure


def test_it_prints_the_figures_of_a_node_that_tracked():
    command = [sys.executable, '-m', 'lipdf_localization.ros.live.benchmark', '1']
    done = subprocess.run(command, capture_output=True, timeout=400, cwd=ROOT, check=True)
    figures = json.loads(done.stdout)
    assert (figures['scans'], figures['beams']) == (40, 1080)
    assert 0 < figures['poses'] <= 40
    assert figures['rmse_m'] < 0.1
    assert 0 < figures['latency_ms_median'] <= figures['latency_ms_p99']
    assert 0 < figures['active_s'] < figures['first_pose_s']
    assert min(figures['cpu_share'], figures['memory_mb']) > 0


@pytest.mark.parametrize('seconds', [0.0, float('nan'), 1e9])
def test_a_senseless_duration_is_refused(seconds):
    with pytest.raises(InputError, match='seconds'):
        measure(seconds)
