"""A long run holds no more memory than a short one."""

import gc
import sys

import pytest

from lipdf_localization.mcl import Localizer, LocalizerSettings
from lipdf_localization.sim.settings import SimSettings
from lipdf_localization.sim.simulation import Simulation
from support import floors, seeds

SCANS = 2000


def test_the_localizer_keeps_nothing_for_each_scan():
    pytest.importorskip('lipdf_localization.mcl.kernels', reason='too slow on NumPy')
    flat = floors.flat()
    robot = Simulation(flat, SimSettings(random_seed=seeds.seed(), beams=90))
    localizer = Localizer(flat, LocalizerSettings(random_seed=seeds.seed()))

    def objects_after_a_drive():
        robot.kidnap()
        for _ in range(SCANS):
            scan, odometry, _ = robot.step()
            localizer.update(scan, odometry)
        gc.collect()
        return sys.getallocatedblocks()

    first, second = objects_after_a_drive(), objects_after_a_drive()
    assert second - first < SCANS / 2  # Bounded histories are still filling.
