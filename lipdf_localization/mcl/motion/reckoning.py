"""Dead reckoning: the robot's own path, from the wheels and the laser together."""

import math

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
_MATCH_AFTER = 0.03  # Metres that the wheels move a scan's points by,
_IDLE_CHECK = 0.19  # or seconds, after which a laser's next scan is matched.
_MOVED = 0.01  # Metres by which they must move for the robot to be in a new place.
_BUNCHED = 0.01  # Seconds between stamps that give no speed.


class _Laser:
    """What is kept of one laser."""

    def __init__(self, settings: LocalizerSettings) -> None:
        self.tracer, self.timing = PointTracer(settings), Timing(settings)
        self.wheels, self.heading, self.stamp = Pose(), 0.0, -math.inf  # At its last match.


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
        self._laser = _Laser(settings)
        self.pose = self.seen_from = self._rested = Pose()
        self._wheels: Pose | None = None  # In the middle of the last matched scan.
        self._before = -math.inf, Pose()  # That scan's stamp, and the wheels then.
        self.points, self._skew, self.noise = NO_POINTS, NO_SKEW, self._fusion.noise
        self.velocity, self.travel = (0.0, 0.0, 0.0), 0.0
        self.has_moved, self._has_wheels, self.continuity = False, False, 1.0
        self.warnings: tuple[str, ...] = ()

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

    def advance(self, scan: Scan, insist: bool) -> bool:
        """Follow the robot to a scan's stamp, and return whether the scan was matched."""
        laser = self._lasers.get(scan.frame) or self._add_laser(scan.frame)
        wheels, stamp, signed = self.path.pose, scan.stamp, self._fusion.wheels.signed
        x, y, yaw = laser.wheels
        if (
            self._wheels
            and self._has_wheels
            and not insist
            and abs(stamp - laser.stamp) <= _IDLE_CHECK
            and math.hypot(wheels[0] - x, wheels[1] - y, LEVER * (wheels[2] - yaw)) <= _MATCH_AFTER
        ):
            self.pose = self.seen_from.compose(signed(self._wheels.step_to(wheels)))
            return False
        rays, timing = laser.tracer.rays(scan), laser.timing
        timing.read(rays, self._has_wheels)
        to_middle, self._skew, middle = None, NO_SKEW, wheels
        if timing.middle or timing.sweep:
            to_middle, self._skew = self._sweep(scan, timing)
            middle = wheels.compose(to_middle)
        step = signed((self._wheels or middle).step_to(middle)) if self._has_wheels else None
        self._follow(scan, laser.tracer(scan, rays, self._skew), step)
        heading = self.seen_from[2]
        if self._has_wheels:
            turn = wrap_angle(heading - laser.heading) if self._fusion.saw_turn else math.nan
            timing.hear_turn(stamp, wheels[2], middle[2], turn)
        elif to_middle:
            to_middle, _ = self._sweep(scan, timing)  # By the speed that has just been measured.
        self.pose = (
            self.seen_from.compose(signed(to_middle).inverse()) if to_middle else self.seen_from
        )
        self._laser, self._wheels, self._before = laser, middle, (stamp, wheels)
        laser.wheels, laser.heading, laser.stamp = wheels, heading, stamp
        return True

    def hear_skew(self, skew: tuple[float, float]) -> None:
        """Take in how the last scan's misfit with the map depends on its sweep."""
        self._laser.timing.hear_skew(*skew, self.velocity[2])

    def end_points(self, scan: Scan) -> Array:
        """Return the last scan's returns, de-skewed, in the base frame at its stamp."""
        laser = self._lasers.get(scan.frame)
        if laser is not self._laser or laser.stamp != scan.stamp:
            return scan.end_points()
        ends = laser.tracer.rays(scan).straighten(scan, self._skew)
        return self.pose.step_to(self.seen_from).transform(ends)

    def _add_laser(self, frame: str) -> _Laser:
        if len(self._lasers) >= _MAX_LASERS:
            del self._lasers[next(iter(self._lasers))]
        laser = self._lasers[frame] = _Laser(self._settings)
        return laser

    def _follow(self, scan: Scan, points: Array, wheels: Pose | None) -> None:
        fusion = self._fusion
        step = fusion.follow(self.seen_from, wheels, points, scan)
        self.seen_from, self.points = fusion.pose, fusion.points
        self.continuity, self.warnings = fusion.continuity, fusion.warnings
        (x, y, yaw), (east, north, heading) = self._rested, self.seen_from
        self.has_moved = math.hypot(east - x, north - y, LEVER * (heading - yaw)) > _MOVED
        if self.has_moved:
            self._rested = self.seen_from
            self.travel += math.hypot(east - x, north - y)
        if sweep := wheels and self._skew[2] and self._laser.timing.sweep:
            step = self._skew  # type: ignore[assignment]
        period = sweep or max(scan.stamp - self._before[0], 0.0)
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
