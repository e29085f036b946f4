"""One step of the robot: the wheels' account of it, corrected by the laser's."""

import math

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.constants import (
    FEWEST_POINTS,
    LEVER,
    LONG_PROOF,
    PROOF_TRAVEL,
    RECENT_TRAVEL,
    STANDING,
)
from lipdf_localization.mcl.motion.dispute import Dispute
from lipdf_localization.mcl.motion.laser_odometry import Guess, LaserOdometry, Match
from lipdf_localization.mcl.motion.model import LONG_STEP
from lipdf_localization.mcl.motion.wheels import Wheels
from lipdf_localization.mcl.operations import operations
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.scan import Scan
from lipdf_localization.mcl.sensor.points import NO_POINTS
from lipdf_localization.mcl.settings import LocalizerSettings

# Shares of a scan's points that match the recent past.
_SURE = 0.75  # Below this, other steps are tried,
_CONTINUOUS = 0.6  # below this, the step is in doubt, as when the laser tilts on a bump,
_BROKEN = 0.4  # and below this, the scan does not continue the last.
_CALM = 0.9  # What a scan falls short of this is put down to things that move,
_CROWDED, _MEMORY = 0.08, 0.05  # and a running mean of this much is a crowd; a scan's part in it.
_BETTER = 0.04  # By this another step must win,
_WILD = 0.2  # and by this more if it is neither the wheels' nor like the last.

_STEADY = 0.5  # Of what lies ahead; if less has stayed put of late, a floor line may be there.
_GAP = 5.0  # Seconds without a usable scan, in which the robot may have been carried.
_MEASURED = 0.1  # The share of a guess's variance below which the laser has measured a step.
_SURPRISE = 0.08, 0.3  # Metres between two accounts that the map must decide on, and the most.

# Variances in position (m²) and heading (rad²).
_DRIFT = (0.02**2, 0.005**2)  # Of laser odometry, per metre or radian.
_JITTER = (0.005**2, 0.003**2)  # Of any guess, as odometry and scans are never quite in step.
_UNAIDED = (0.1**2, 0.1**2)  # Of the guess that the robot moves as it just did.


class Fusion:
    """Fuses the two by their covariances. Attributes tell of the last step.

    Attributes
    ----------
    pose : Pose
        Where it ended.
    others : tuple of Pose
        Where else it may have ended: by the wheels, or after a long step with little overlap.
    points : array
        The scan's, marked where they stood still.
    noise : (3, 3) array
        Gathers the steps' covariance, in the base frame.
    continuity : float
        The share of the scan that continued those before: 0 after a gap, and 1 if untested.
    moving : float
        The share of recent scans that was of things that move.
    saw_turn : bool
        Whether the laser measured the change of heading.
    """

    def __init__(self, settings: LocalizerSettings) -> None:
        self.wheels, self._laser = Wheels(settings), LaserOdometry(settings.backend)
        self._remembered: set[str] = set()  # The lasers that the recent past holds.
        self._step, self._seen, self._steady = Pose(), math.inf, 1.0
        self.pose, self.points, self.noise = Pose(), NO_POINTS, np.zeros((3, 3))
        self.continuity, self.saw_turn, self._is_tie = 1.0, False, False
        self.moving, self._is_sound, self._frame = 0.0, False, ''
        self.warnings: tuple[str, ...] = ()
        self.others: tuple[Pose, ...] = ()
        self.dispute = Dispute()
        self.configure(settings)

    def configure(self, settings: LocalizerSettings) -> None:
        """Follow changed parameters."""
        self.wheels.settings, self._is_on = settings, settings.laser_odometry
        self._laser.loops = loops = operations(settings.backend)
        self._carry = loops.carry_covariance

    def follow(
        self, start: Pose, wheels: Pose | None, points: Array, scan: Scan, is_sound: bool
    ) -> Pose:
        """Return the step from a pose on the path to where a scan's points were seen.

        ``is_sound`` says that the map has been bearing out the pose.
        """
        step, self._is_sound = wheels or self._step, is_sound
        length = math.hypot(step[0], step[1])
        stated = self.wheels.stated(length, abs(step[2])) if wheels else _UNAIDED
        variances = self.wheels.expected(stated) if wheels else stated
        can_see = len(points) >= FEWEST_POINTS
        is_used = can_see and (self._is_on or not wheels)
        self.continuity = float(not can_see or scan.stamp - self._seen <= _GAP)
        self.saw_turn, self.warnings, self.others, loose, drift = False, (), (), None, 0.0
        self.dispute.travel(length)
        self._laser.travel(min(length, 1.0))
        if is_used and scan.frame in self._remembered:
            guess = self._guess(wheels, length, variances)
            match = self._match(start, step, points, guess, math.sqrt(stated[0]), bool(wheels))
            points, measured = match.points, match.step
            self.continuity = match.share
            self.moving += _MEMORY * (max(_CALM - max(match.share, _SURE), 0.0) - self.moving)
            if length > LONG_STEP and match.share < _SURE:
                self.others = tuple(map(start.compose, (*_any_way(step), measured)))
            self._steady += min(length / PROOF_TRAVEL / 2, 1.0) * (match.steady - self._steady)
            if match.share < _CONTINUOUS:
                variances = stated
                if match.share < _BROKEN:
                    self._forget()
                elif not wheels or measured.distance_to(step) < _SURPRISE[1]:
                    step = measured
            elif not wheels:
                step, loose = measured if _size(measured) > STANDING / 4 else Pose(), match.loose
                drift = math.hypot(step[0], step[1]) + abs(step[2])
            elif _size(measured) >= STANDING or _size(step) >= STANDING:
                self._hear_wheels(start, wheels, measured)
                self._compare(wheels, measured, match.loose, stated, guess)
                step, loose = measured, match.loose
                drift = math.hypot(step[0], step[1]) + abs(step[2])
        elif not wheels:
            step = Pose(*(part / 2 for part in step))  # Nothing measures it: come to a halt.
        if loose is None:
            loose = np.diag([variances[0], variances[0], variances[1]])
        self._carry(self.noise, step, loose, (_DRIFT[0] * drift, _DRIFT[1] * drift))
        self.pose, self._step, self.points = start.compose(step), step, points
        if can_see:
            self._seen = scan.stamp
        if is_used:
            self._laser.remember(points, self.pose)
            self._remembered.add(scan.frame)
            self._frame = scan.frame
        return step

    def concede(self) -> None:
        """Start afresh from the last scan, as the recent past has misled."""
        self._forget()
        if self.dispute.is_held_back:
            self.dispute.uphold()
            self.wheels.direction = 1.0
        self._laser.remember(self.points, self.pose)
        self._remembered.add(self._frame)

    def _forget(self) -> None:
        self._laser.forget()
        self._remembered.clear()
        self.dispute.drop()

    def _guess(self, wheels: Pose | None, length: float, variances: tuple[float, float]) -> Guess:
        ahead = (0.0, 0.0, 0.0)
        if wheels and length:
            proof = PROOF_TRAVEL if self._steady > _STEADY else LONG_PROOF
            proof = RECENT_TRAVEL if self.dispute.wary else proof
            ahead = wheels[0] / length, wheels[1] / length, proof
        widened = variances[0] + _JITTER[0], variances[1] + _JITTER[1]
        return Guess(widened, ahead, min(self.moving / _CROWDED, 1.0))

    def _hear_wheels(self, start: Pose, wheels: Pose, laser: Pose) -> None:
        """Offer the wheels' account whenever it has drawn well away from the laser's."""
        may_reverse = bool(self.wheels.has_reversed)
        if not may_reverse:  # Until one is borne out, a reversal is only the laser's word.
            wheels = wheels.scaled(self.wheels.direction)
        if difference := self.dispute.hear(wheels, laser, may_reverse=may_reverse):
            self.others = (*self.others, start.compose(laser).compose(difference))

    def _match(
        self, start: Pose, step: Pose, points: Array, guess: Guess, sigma: float, has_wheels: bool
    ) -> Match:
        """Match the scan after a step that is good to ``sigma`` metres; in doubt, others too."""
        laser, last, length = self._laser, self._step, math.hypot(step[0], step[1])
        reach = max(_SURPRISE[0], 2 * sigma)

        def merit(match: Match) -> float:
            # A floor line that jumps about fits a wild step well. Robots do not make those.
            is_wild = min(match.step.distance_to(step), match.step.distance_to(last)) > reach
            return match.share - _WILD * is_wild

        match, self._is_tie = laser.match(points, start, step, guess), False
        if merit(match) < match.share:
            held = guess._replace(variances=(_JITTER[0] / 100, guess.variances[1]))
            other = laser.match(points.copy(), start, step, held)
            if other.share > merit(match):
                match = other._replace(loose=np.diag([sigma**2, sigma**2, 0]) + other.loose)
        if has_wheels and self.wheels.may_reverse and length > STANDING:
            other = laser.match(points.copy(), start, step.scaled(-1), guess)
            self._is_tie = other.step.distance_to(match.step) > length and not match.beats(other)
            match = (
                other if other.beats(match) and merit(other) > merit(match) - _WILD / 2 else match
            )
        if length > LONG_STEP or (match.share < _SURE and not self._is_seconded(step, match)):
            steps = [step, last, step.scaled(-1), Pose()]
            for other in laser.others(
                points, start, steps, sigma, guess._replace(variances=_UNAIDED)
            ):
                match = other if merit(other) > merit(match) + _BETTER else match
        return match

    def _is_seconded(self, step: Pose, match: Match) -> bool:
        """Return whether the wheels agree with a fair match, and the map would show an error."""
        if match.share < _CONTINUOUS or not self._is_sound or self.wheels.has_reversed:
            return False
        return max(map(abs, step.step_to(match.step))) < _SURPRISE[0]

    def _compare(
        self, wheels: Pose, laser: Pose, loose: Array, stated: tuple[float, float], guess: Guess
    ) -> None:
        """Learn from the two accounts of a step, and widen ``loose`` where they disagree."""
        self.saw_turn = loose.item(8) < _MEASURED * guess[0][1]
        self.wheels.turn_round(wheels, laser, self._is_tie)
        east, north = laser[0] - wheels[0], laser[1] - wheels[1]
        if (apart := math.hypot(east, north)) > _SURPRISE[0]:
            most = max(_SURPRISE[1], math.hypot(laser[0], laser[1]))
            share = min(most / apart, 1.0) ** 2 / 2
            loose[:2, :2] += share * np.outer((east, north), (east, north))
            if apart > 2 * LONG_STEP:
                self.warnings = (f'odometry jumped by {apart:.1f} m, which the scans do not show',)
        if self.saw_turn and loose.item(0) + loose.item(4) < _MEASURED * guess[0][0]:
            self.wheels.compare(wheels, laser, stated)


def _any_way(step: Pose) -> list[Pose]:
    """Return a step on eight bearings, as wheels may take reversing for driving on."""
    ends = complex(step.x, step.y) * np.exp(1j * np.arange(8) * math.tau / 8)
    return [Pose(end.real, end.imag, step.yaw) for end in ends.tolist()]


def _size(step: Pose) -> float:
    """Return about how far a step moves the points of a scan."""
    return math.hypot(step[0], step[1], LEVER * step[2])
