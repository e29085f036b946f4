"""When the wheels' account is put to the map."""

import pytest

from lipdf_localization.mcl import Pose
from lipdf_localization.mcl.motion.dispute import Dispute


def differences(dispute, wheels, laser, steps, may_reverse=False):
    heard = (
        dispute.hear(Pose(wheels), Pose(laser), may_reverse=may_reverse) for _ in range(steps)
    )
    return [difference.x for difference in heard if difference]


@pytest.mark.parametrize('may_reverse', [False, True])
def test_a_laser_that_stands_while_the_wheels_drive_is_challenged_again_and_again(may_reverse):
    dispute = Dispute()
    assert differences(dispute, 0.05, 0.0, 15, may_reverse) == pytest.approx(
        [0.33, 0.66], abs=0.03
    )
    assert dispute.is_held_back is not may_reverse


def test_wheels_that_stall_get_no_benefit_of_the_doubt():
    dispute = Dispute()
    assert differences(dispute, 0.01, 0.2, 2) == pytest.approx([-0.38], abs=0.01)
    assert not dispute.is_held_back


def test_neither_a_scale_error_nor_a_leap_makes_a_case():
    assert not differences(Dispute(), 0.105, 0.1, 1000)
    assert not differences(Dispute(), 7.0, 0.0, 1)
