"""Dead reckoning: the robot's own path, from the wheels and the laser together."""

import math
from collections.abc import Callable

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.calibration import Calibration
from lipdf_localization.mcl.constants import LEVER
from lipdf_localization.mcl.motion.fusion import Fusion
from lipdf_localization.mcl.motion.timing import Timing
from lipdf_localization.mcl.motion.travel import Path
from lipdf_localization.mcl.pose import Pose, wrap_angle
from lipdf_localization.mcl.scan import Scan
from lipdf_localization.mcl.sensor.points import NO_POINTS, NO_SKEW, PointTracer, Skew
from lipdf_localization.mcl.settings import LocalizerSettings

_MAX_LASERS = 16
# Metres that the wheels move a scan's points by, and seconds.
_LOOK_AFTER, _IDLE_LOOK = 0.03, 0.45  # After either, a laser's next scan is looked at.
_MATCH_AFTER, _IDLE_MATCH = 0.45, 1.4  # After either it is matched, whatever the map says.
_STALLED_LOOK = 0.19  # Sooner if the wheels have just stopped, as their messages may have.
_MOST_PATIENCE = 0.25  # That the wheels go alone, however rough the map.
_MOVED = 0.01  # The robot is in a new place.
_BUNCHED = 0.01  # Seconds between stamps that give no speed.


class _Laser:
    """What is kept of one laser."""

    def __init__(self, settings: LocalizerSettings, began: float) -> None:
        self.began, self.count = began, 0  # Its first stamp, and its scans since.
        self.tracer, self.timing = PointTracer(settings), Timing(settings)
        self.looked = self.matched = -math.inf, Pose()  # Stamps, and the wheels then.
        self.heading = 0.0  # Of the path, at that match.


class Reckoning:
    """Follows the robot without the map.

    Attributes
    ----------
    path : Path
        The wheels alone.
    pose : Pose
        The base at the last scan's stamp.
    seen_from : Pose
        The base in the middle of the last matched scan.
    others, is_held_back, moving
        As in `Fusion` and its `Dispute`.
    points : (N, POINT_SIZE) float32 array
        That scan, as seen from there.
    noise : (3, 3) array
        The covariance that the motion has gathered since it was last zeroed, in that frame.
    velocity : tuple of float
        Forward, left and turning, at that scan.
    travel : float
        The metres so far.
    has_moved : bool
        Whether that scan found the robot in a new place.
    continuity : float
        The share of it that continued the scans before, or 0 after a gap.
    """

    def __init__(self, settings: LocalizerSettings) -> None:
        self.path, self._fusion, self._settings = Path(), Fusion(settings), settings
        self._lasers: dict[str, _Laser] = {}
        self._laser = _Laser(settings, 0.0)
        self.pose = self.seen_from = self._rested = self._looked_from = Pose()
        self._wheels: Pose | None = None  # In the middle of the last matched scan.
        self._matched = -math.inf  # That scan's stamp.
        self._before = -math.inf, Pose()  # The last look's stamp, and the wheels then.
        self.points, self._skew, self.noise = NO_POINTS, NO_SKEW, self._fusion.noise
        self.velocity, self.travel, self.moving = (0.0, 0.0, 0.0), 0.0, 0.0
        self.has_moved, self._has_wheels, self.continuity = False, False, 1.0
        self.warnings: tuple[str, ...] = ()
        self.others: tuple[Pose, ...] = ()
        self.is_held_back = False

    def configure(self, settings: LocalizerSettings) -> None:
        """Follow changed parameters."""
        self._settings = settings
        self._fusion.configure(settings)
        for laser in self._lasers.values():
            laser.tracer.configure(settings)
            laser.timing.configure(settings)

    @property
    def lookahead(self) -> float:
        """The seconds past a stamp for which odometry is wanted."""
        return max([0.0, *(laser.timing.lookahead for laser in self._lasers.values())])

    def calibration(self) -> Calibration:
        """Return what has been learnt."""
        lasers = {frame: laser.timing.report() for frame, laser in self._lasers.items()}
        return Calibration(lasers, *self._fusion.wheels.scales())

    def hear(self, stamp: float, odometry: Pose | None) -> tuple[str, ...]:
        """Take in the odometry at a scan's stamp; return a warning if it is not motion."""
        self._has_wheels = odometry is not None
        if odometry is None:
            self.path.cut()
            return ()
        warning = self.path.extend(stamp, odometry)
        return (warning,) if warning else ()

    def place(self, odometry: Pose | None) -> Pose:
        """Return where an odometry pose lies on the robot's path; for None, the last stamp."""
        if odometry is None or not self._has_wheels:
            return self.pose
        return self.pose.compose(self.path.pose.step_to(self.path.place(odometry)))

    def advance(
        self, scan: Scan, insist: bool, patience: float, vouches: Callable[[Array, Pose], bool]
    ) -> bool:
        """Follow the robot to a scan's stamp, and return whether the scan was matched.

        With some metres of ``patience``, the wheels alone make a step of that length. A somewhat
        longer one needs no match either, if ``vouches`` accepts the scan's points where it ends.
        """
        laser = self._lasers.get(scan.frame) or self._add_laser(scan)
        laser.count += 1
        wheels, stamp, signed = self.path.pose, scan.stamp, self._fusion.wheels.signed
        last = None if insist or not self._has_wheels else self._wheels
        moved = _apart(laser.looked[1], wheels)
        idle = _STALLED_LOOK if self.has_moved and moved <= _MOVED else _IDLE_LOOK
        reach = _LOOK_AFTER if patience < _LOOK_AFTER else min(patience, _MOST_PATIENCE)
        if last and moved <= reach and abs(stamp - laser.looked[0]) <= idle:
            self.pose = self.seen_from.compose(signed(last.step_to(wheels)))
            laser.timing.hear_wheels(stamp, wheels[2])
            return False
        rays, timing = laser.tracer.rays(scan), laser.timing
        timing.read(rays, self._has_wheels)
        to_middle, self._skew, middle = None, NO_SKEW, wheels
        if timing.middle or timing.sweep:
            to_middle, self._skew = self._sweep(scan, timing)
            middle = wheels.compose(to_middle)
        step = signed((self._wheels or middle).step_to(middle)) if self._has_wheels else None
        points = laser.tracer(scan, rays, self._skew)
        is_matched = not (
            patience
            and last
            and step
            and moved > _MOVED
            and _apart(laser.matched[1], wheels) <= _MATCH_AFTER
            and abs(stamp - laser.matched[0]) <= _IDLE_MATCH
            and not self._fusion.wheels.may_reverse
            and vouches(points, at := self.seen_from.compose(step))
        )
        if is_matched:
            self._follow(scan, points, step, patience > 0)
            at = self.seen_from
            if self._has_wheels:
                turn = wrap_angle(at[2] - laser.heading) if self._fusion.saw_turn else math.nan
                timing.hear_turn(stamp, wheels[2], middle[2], turn, is_busy=insist)
            elif to_middle:
                to_middle, _ = self._sweep(scan, timing)  # By the speed that was just measured.
            self._wheels, self._matched = middle, stamp
            laser.matched, laser.heading = (stamp, wheels), at[2]
        else:
            timing.hear_wheels(stamp, wheels[2])
        self.pose = at.compose(signed(to_middle).inverse()) if to_middle else at
        self._laser, self._looked_from = laser, at
        laser.looked = self._before = stamp, wheels
        return is_matched

    def concede(self) -> None:
        """Take in that the map has borne out one of the `others`."""
        self._fusion.concede()

    def hear_skew(self, skew: tuple[float, float]) -> None:
        """Take in how the last scan's misfit with the map depends on its sweep."""
        laser = self._laser
        span = laser.looked[0] - laser.began
        period = span / (laser.count - 1) if span > 0 else math.inf
        laser.timing.hear_skew(*skew, self.velocity[2], period)

    def end_points(self, scan: Scan) -> Array:
        """Return the last scan's returns, de-skewed, in the base frame at its stamp."""
        laser = self._lasers.get(scan.frame)
        if laser is not self._laser or laser.looked[0] != scan.stamp:
            return scan.end_points()
        ends = laser.tracer.rays(scan).straighten(scan, self._skew)
        return self.pose.step_to(self._looked_from).transform(ends)

    def _add_laser(self, scan: Scan) -> _Laser:
        if len(self._lasers) >= _MAX_LASERS:
            del self._lasers[next(iter(self._lasers))]
        laser = self._lasers[scan.frame] = _Laser(self._settings, scan.stamp)
        return laser

    def _follow(self, scan: Scan, points: Array, wheels: Pose | None, is_sound: bool) -> None:
        fusion = self._fusion
        step = fusion.follow(self.seen_from, wheels, points, scan, is_sound)
        self.seen_from, self.points, self.others = fusion.pose, fusion.points, fusion.others
        self.continuity, self.warnings = fusion.continuity, fusion.warnings
        self.moving, self.is_held_back = fusion.moving, fusion.dispute.is_held_back
        self.has_moved = _apart(self._rested, self.seen_from) > _MOVED
        if self.has_moved:
            self.travel += self._rested.distance_to(self.seen_from)
            self._rested = self.seen_from
        if sweep := wheels and self._skew[2] and self._laser.timing.sweep:
            step = self._skew  # type: ignore[assignment]
        period = sweep or max(scan.stamp - self._matched, 0.0)
        if abs(period) > _BUNCHED:
            self.velocity = step[0] / period, step[1] / period, step[2] / period

    def _sweep(self, scan: Scan, timing: Timing) -> tuple[Pose, Skew]:
        """Return the wheels' step from the stamp to the middle of the sweep, and the skew."""
        near, signed = scan.odometry_near, self._fusion.wheels.signed
        forward, left, turn = self.velocity
        if not self._has_wheels:
            near = None
        elif (period := scan.stamp - self._before[0]) > _BUNCHED:
            forward, left, turn = (
                part / period for part in self._before[1].step_to(self.path.pose)
            )

        def at(seconds: float) -> Pose:
            found = near(seconds) if near and seconds else None
            return found or Pose(forward * seconds, left * seconds, turn * seconds)

        middle, half = at(timing.middle), timing.sweep / 2
        if not half:
            return middle, NO_SKEW
        x0, y0, yaw0 = signed(middle.step_to(at(timing.middle - half)))
        x1, y1, yaw1 = signed(middle.step_to(at(timing.middle + half)))
        return middle, (
            x1 - x0,
            y1 - y0,
            yaw1 - yaw0,
            2 * (x0 + x1),
            2 * (y0 + y1),
            2 * (yaw0 + yaw1),
        )


def _apart(first: Pose, second: Pose) -> float:
    """Return about how far a scan's points move from one pose to the other."""
    return math.hypot(second[0] - first[0], second[1] - first[1], LEVER * (second[2] - first[2]))
