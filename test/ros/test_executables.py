"""The nodes' entry points, as ``ros2 run`` calls them."""

import signal
import subprocess
import sys

import pytest

from support.data import ROOT

# Every node imports NumPy while it loads, and that is when the signal comes.
INTERRUPTED = """
import signal, sys
from lipdf_localization.ros import executables

def interrupt(event, arguments):
    if event == 'import' and arguments[0] == 'numpy':
        signal.raise_signal({number})
        sys.exit('the signal did not end the process')

sys.addaudithook(interrupt)
executables.{node}()
"""
WITHOUT_ROS = """
import sys
from lipdf_localization.ros import executables

sys.modules['rclpy'] = None
sys.exit(executables.mcl())
"""


def run(program):
    command = [sys.executable, '-c', program]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=90)


@pytest.mark.parametrize('number', [signal.SIGINT, signal.SIGTERM], ids=lambda each: each.name)
@pytest.mark.parametrize('node', ['benchmark', 'mcl', 'sim', 'tracker'])
def test_a_stop_while_a_node_loads_is_clean(node, number):
    pytest.importorskip('rclpy')
    done = run(INTERRUPTED.format(node=node, number=int(number)))
    assert (done.returncode, done.stderr) == (0, '')


def test_without_ros_one_line_says_what_to_install():
    done = run(WITHOUT_ROS)
    assert done.returncode == 2
    (line,) = done.stderr.splitlines()
    assert line.startswith('error: ')
    assert 'source a ROS 2 install' in line
