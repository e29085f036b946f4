"""What the localizer says after each scan."""

import enum
from typing import NamedTuple

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.pose import Pose


class State(str, enum.Enum):
    """How far the pose can be trusted."""

    SEARCHING = 'searching'  # No place is chosen yet.
    TRACKING = 'tracking'  # One place, and the scans agree with it.
    AMBIGUOUS = 'ambiguous'  # Several places fit the scans equally well.
    LOST = 'lost'  # The scans contradict the pose.
    COASTING = 'coasting'  # The map neither confirms nor refutes the pose; motion carries it on.


class Estimate(NamedTuple):
    """The base's pose in the map at one scan.

    Attributes
    ----------
    pose : Pose or None
        None until there is an initial pose or a search has chosen a place.
    covariance : (3, 3) array
        Of x, y and yaw.
    fit : float
        The share of beams that end on a wall, less twice the share that pass through one,
        clipped to 0..1.
    updated : bool
        Whether this scan was weighed. If not, the pose follows odometry from the last that was.
    update_seconds, weight_seconds : float
        Time spent on this scan, and the part of it spent weighing particles.
    warnings : tuple of str
        What was ignored or repaired on this scan, and why.
    """

    stamp: float
    pose: Pose | None
    covariance: Array
    state: State
    fit: float
    updated: bool
    particle_count: int
    update_seconds: float
    weight_seconds: float
    warnings: tuple[str, ...] = ()
