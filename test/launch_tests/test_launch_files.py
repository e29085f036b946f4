"""Run each launch_testing file of this folder, ``*_launch.py``, in a DDS domain of its own.

They run as processes because launch_testing's pytest plugin works with only some releases of
pytest, and turns one test module that skips itself into a skip of the whole run.
"""

import os
import signal
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from lipdf_localization.ros.live.loopback import private_domain
from support.data import ROOT
from support.ros import needs

FILES = sorted(Path(__file__).parent.glob('*_launch.py'))
DEADLINE = 600.0


@needs('launch_testing', 'launch_ros', 'tf2_ros')
@pytest.mark.parametrize('path', FILES, ids=lambda path: path.stem)
def test_launch_file(path, tmp_path, monkeypatch):
    monkeypatch.setenv('ROS_HOME', str(tmp_path))
    monkeypatch.setenv('PYTHONPATH', f'{ROOT}{os.pathsep}{ROOT / "test"}', prepend=os.pathsep)
    results = tmp_path / 'results.xml'
    command = [sys.executable, '-m', 'launch_testing.launch_test', path, '--junit-xml', results]
    with private_domain(), subprocess.Popen(command, cwd=tmp_path) as process:
        try:
            status = process.wait(DEADLINE)
        finally:
            process.send_signal(signal.SIGINT)
    assert status == 0
    cases = ElementTree.parse(results).findall('.//testcase')
    assert cases
    assert not [case.get('name') for case in cases if case.find('skipped') is not None]
