"""Compare a replay with its reference, and notice a reference that is not what it seems."""

import logging
from pathlib import Path

import numpy as np

from lipdf_localization.errors import InputError
from lipdf_localization.io.tum import Reference
from lipdf_localization.mcl.geometry.trajectory import Errors, Trajectory, compare

_logger = logging.getLogger(__name__)
_TURN = 0.5  # Radians; a robot that turns further cannot have one heading throughout.
_MUCH_BETTER = 5.0  # Times.


def measure(estimate: Trajectory, reference: Reference, path: Path) -> Errors:
    """Return the errors, with NaN for headings that the reference lacks; or raise `InputError`."""
    stamps, poses = reference.trajectory
    errors = compare(estimate, reference.trajectory)
    if not len(estimate.stamps):
        return errors
    if not len(errors.stamps):
        raise InputError(
            f'the reference {path} has no pose at the time of any estimate: it is stamped '
            f'{_span(reference.trajectory)}, and the estimates {_span(estimate)}'
        )
    if (
        _MUCH_BETTER * compare(estimate, Trajectory(stamps, poses[:, [1, 0, 2]])).rmse
        < errors.rmse
    ):
        _logger.warning('%s fits far better with x and y swapped: check its columns', path)
    # Some programs that know only positions write the identity for every rotation.
    during = (estimate.stamps >= errors.stamps.min()) & (estimate.stamps <= errors.stamps.max())
    is_blank = not poses[:, 2].any() and (np.abs(estimate.poses[during, 2]) > _TURN).any()
    if is_blank or not reference.has_rotations:
        return errors._replace(heading=np.full(len(errors.stamps), np.nan))
    return errors


def _span(trajectory: Trajectory) -> str:
    return f'{trajectory.stamps.min():.3f} to {trajectory.stamps.max():.3f} s'
