"""One step of the robot: the wheels' account of it, corrected by the laser's."""

import math

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.constants import FEWEST_POINTS, LEVER, STANDING
from lipdf_localization.mcl.motion.laser_odometry import CONTINUOUS, Guess, LaserOdometry, Match
from lipdf_localization.mcl.motion.model import LONG_STEP
from lipdf_localization.mcl.motion.wheels import Wheels
from lipdf_localization.mcl.operations import operations
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.scan import Scan
from lipdf_localization.mcl.sensor.points import NO_POINTS
from lipdf_localization.mcl.settings import LocalizerSettings

_SURE = 0.75  # The share of matched points below which other steps are tried.
_GAP = 5.0  # Seconds without a usable scan, in which the robot may have been carried.
_MEASURED = 0.1  # The share of a guess's variance below which the laser has measured a step.
_SURPRISE = (
    0.08,
    0.3,
)  # Metres between the two accounts that the map must decide on, and the most.

# Variances in position (m²) and heading (rad²).
_DRIFT = (0.035**2, 0.005**2)  # Of laser odometry, per metre or radian.
_JITTER = (0.005**2, 0.003**2)  # Of any guess, as odometry and scans are never quite in step.
_UNAIDED = (0.1**2, 0.1**2)  # Of the guess that the robot moves as it just did.


class Fusion:
    """Fuses the two by their covariances. Attributes tell of the last step.

    Attributes
    ----------
    pose : Pose
        Where it ended.
    points : array
        The scan's, marked where they stood still.
    noise : (3, 3) array
        Gathers the steps' covariance, in the base frame.
    is_broken : bool
        Whether the scan failed to continue those before.
    saw_turn : bool
        Whether the laser measured the change of heading.
    """

    def __init__(self, settings: LocalizerSettings) -> None:
        self.wheels, self._laser = Wheels(settings), LaserOdometry(settings.backend)
        self._remembered: set[str] = set()  # The lasers that the recent past holds.
        self._step, self._seen = Pose(), math.inf
        self.pose, self.points, self.noise = Pose(), NO_POINTS, np.zeros((3, 3))
        self.is_broken = self.saw_turn = self._is_tie = False
        self.warnings: tuple[str, ...] = ()
        self.configure(settings)

    def configure(self, settings: LocalizerSettings) -> None:
        """Follow changed parameters."""
        self.wheels.settings, self._is_on = settings, settings.laser_odometry
        self._laser.loops = loops = operations(settings.backend)
        self._carry = loops.carry_covariance

    def follow(self, start: Pose, wheels: Pose | None, points: Array, scan: Scan) -> Pose:
        """Return the step from a pose on the path to where a scan's points were seen."""
        step = wheels or self._step
        length = math.hypot(step[0], step[1])
        stated = self.wheels.stated(length, abs(step[2])) if wheels else _UNAIDED
        variances = self.wheels.expected(stated) if wheels else stated
        can_see = len(points) >= FEWEST_POINTS
        self.is_broken, self.saw_turn = can_see and scan.stamp - self._seen > _GAP, False
        self.warnings, match = (), None
        self._laser.travel(min(length, 1.0))
        if can_see and (self._is_on or not wheels) and scan.frame in self._remembered:
            ahead = (step[0] / length, step[1] / length) if wheels and length else (0.0, 0.0)
            guess = Guess((variances[0] + _JITTER[0], variances[1] + _JITTER[1]), ahead)
            match = self._match(start, step, points, guess, stated[0] if wheels else None)
            points = match.points
            if match.share < CONTINUOUS:
                self.is_broken, variances, match = True, stated, None
                self._laser.forget()
                self._remembered.clear()
        measured, drift = start.step_to(match.pose) if match else step, 0.0
        if (
            match
            and _size(measured) >= STANDING / 4
            and (not wheels or max(_size(measured), _size(step)) >= STANDING)
        ):
            step, loose = measured, match.loose
            drift = math.hypot(step[0], step[1]) + abs(step[2])
            if wheels:
                self._compare(wheels, step, loose, stated, guess)
        elif match and (not wheels or _size(step) >= STANDING):
            step, loose = measured if wheels else Pose(), match.loose
            if wheels:
                self._compare(wheels, step, loose, stated, guess)
        else:
            step = step if wheels else Pose(*(part / 2 for part in step))
            loose = np.diag([variances[0], variances[0], variances[1]])
        self._carry(self.noise, step, loose, (_DRIFT[0] * drift, _DRIFT[1] * drift))
        self.pose, self._step, self.points = start.compose(step), step, points
        if can_see:
            self._seen = scan.stamp
            if self._is_on or not wheels:
                self._laser.remember(points, self.pose)
                self._remembered.add(scan.frame)
        return step

    def _match(
        self, start: Pose, step: Pose, points: Array, guess: Guess, variance: float | None
    ) -> Match:
        """Match the scan after a step, and after others where that one is in doubt."""
        laser, length = self._laser, math.hypot(step[0], step[1])
        match = laser.match(points, start.compose(step), guess)
        self._is_tie, may_reverse = False, variance is not None and self.wheels.may_reverse
        if match.share >= _SURE and length < LONG_STEP and not may_reverse:
            return match
        back = start.compose(Pose(-step.x, -step.y, step.yaw))
        if may_reverse and length > STANDING:
            other = laser.match(points.copy(), back, guess)
            self._is_tie = other.pose.distance_to(match.pose) > length and not match.beats(other)
            match = other if other.beats(match) else match
        if match.share >= _SURE and length < LONG_STEP:
            return match
        starts = [start.compose(step), start.compose(self._step), back, start]
        sigma = math.sqrt(_UNAIDED[0] if variance is None else variance)
        return laser.improve(match, starts, sigma, Guess(_UNAIDED, guess.ahead))

    def _compare(
        self, wheels: Pose, laser: Pose, loose: Array, stated: tuple[float, float], guess: Guess
    ) -> None:
        """Learn from the two accounts of a step, and widen ``loose`` where they disagree."""
        self.saw_turn = loose[2, 2] < _MEASURED * guess[0][1]
        self.wheels.turn_round(wheels, laser, self._is_tie)
        east, north = laser[0] - wheels[0], laser[1] - wheels[1]
        if (apart := math.hypot(east, north)) > _SURPRISE[0]:
            share = min(_SURPRISE[1] / apart, 1.0) ** 2 / 2
            loose[:2, :2] += share * np.outer((east, north), (east, north))
            if apart > 2 * LONG_STEP:
                self.warnings = (f'odometry jumped by {apart:.1f} m, which the scans do not show',)
        if self.saw_turn and loose[0, 0] + loose[1, 1] < _MEASURED * guess[0][0]:
            self.wheels.compare(wheels, laser, stated)


def _size(step: Pose) -> float:
    """Return about how far a step moves the points of a scan."""
    return math.hypot(step[0], step[1], LEVER * step[2])
