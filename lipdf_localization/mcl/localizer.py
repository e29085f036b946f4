"""The localizer: scans and odometry in, estimates out, and no ROS.

::

    localizer = Localizer(load_map('office.yaml'))
    localizer.set_pose(Pose(1.0, 2.0, 0.0))  # Or leave it to search.
    for scan, odometry in readings:
        estimate = localizer.update(scan, odometry)
"""

import math
import time
from concurrent.futures import Executor

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.backend import resolve_backend
from lipdf_localization.mcl.calibration import Calibration
from lipdf_localization.mcl.constants import FEWEST_POINTS
from lipdf_localization.mcl.estimate import Estimate, State
from lipdf_localization.mcl.filter import uncertainty
from lipdf_localization.mcl.filter.particle_filter import ParticleFilter, Weighing
from lipdf_localization.mcl.filter.refinement import Refinement
from lipdf_localization.mcl.geometry.angles import wrap
from lipdf_localization.mcl.motion.outline import LONGEST, Outline
from lipdf_localization.mcl.motion.reckoning import Reckoning
from lipdf_localization.mcl.motion.travel import UpdatePolicy
from lipdf_localization.mcl.occupancy import OccupancyMap
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.recovery.decision import Move, Recovery
from lipdf_localization.mcl.recovery.search import Search
from lipdf_localization.mcl.scan import Scan
from lipdf_localization.mcl.settings import LocalizerSettings
from lipdf_localization.mcl.world.prepared import PreparedMap, prepare

_DEFAULTS = LocalizerSettings()
_SETTLING_UPDATES = 4  # After a new pose, motion or not.
_NO_RETURNS = 'the scan has no usable beam; following odometry alone'

_OUTLINE_POINTS = 300  # That the filter chooses its beams from.
_FOLLOWING = 0.04**2  # Extra m² of variance per metre, by which the cloud follows a right map.


class Localizer:
    """Monte Carlo localization with Li-PDF, global search and recovery. Not thread-safe.

    Parameters
    ----------
    executor : concurrent.futures.Executor, optional
        Runs searches while updates go on. Without one they run within `update`, and a seeded
        run repeats exactly.

    Attributes
    ----------
    stage_seconds : dict
        The time that each stage of the last update took, if `time_stages` is set.
    """

    _settings: LocalizerSettings
    _prepared: PreparedMap
    _filter: ParticleFilter
    _refinement: Refinement

    def __init__(
        self,
        occupancy: OccupancyMap,
        settings: LocalizerSettings = _DEFAULTS,
        *,
        executor: Executor | None = None,
    ) -> None:
        self._reckoning, self._outline = Reckoning(settings), Outline(settings.backend)
        self._policy, self._recovery = UpdatePolicy(), Recovery(self._outline, executor)
        self._placed = False  # Whether the filter holds a pose.
        self._anchor: Pose | None = None  # The path when the filter's pose was true.
        self._given_odometry: Pose | None = None
        self._patience = 0.0  # As `Refinement.patience`, while the map can vouch for a scan.
        self._rng = _generator(settings)
        self.time_stages = False
        self.stage_seconds: dict[str, float] = {}
        self._lapped = 0.0
        self._build(prepare(occupancy), settings)

    @property
    def settings(self) -> LocalizerSettings:
        """The parameters in use."""
        return self._settings

    @property
    def occupancy(self) -> OccupancyMap:
        """The map in use."""
        return self._prepared.occupancy

    @property
    def backend(self) -> str:
        """``'compiled'`` or ``'numpy'``."""
        return resolve_backend(self._settings.backend)

    @property
    def motion(self) -> Pose:
        """The base at the last scan's stamp, on an unbroken path that ignores the map."""
        return self._reckoning.pose

    @property
    def lookahead(self) -> float:
        """The seconds past a scan's stamp for which `update` may ask `Scan.odometry_near`."""
        return self._reckoning.lookahead

    @property
    def calibration(self) -> Calibration:
        """What has been learnt of the lasers' timing and the odometry's scale."""
        return self._reckoning.calibration()

    def update(self, scan: Scan, odometry: Pose | None) -> Estimate:
        """Take in a scan and the base's odometry pose at its stamp, or None if there is none.

        Call it for every scan.
        """
        self._lapped = started = time.perf_counter()
        reckoning, recovery = self._reckoning, self._recovery
        warnings = reckoning.hear(scan.stamp, odometry)
        due = self._policy.is_due(scan.frame, reckoning.path.pose, self._settings)
        updated = False
        if self.time_stages:
            self.stage_seconds = {}
        if reckoning.advance(
            scan, due or recovery.is_busy, self._patience, self._refinement.glance
        ):
            if self.time_stages:
                self._lap('laser odometry')
            updated, move = self._observe(scan, due, bool(warnings))
            warnings += reckoning.warnings + move
            if not len(reckoning.points) and self._settings.max_beams > 1:
                warnings += (_NO_RETURNS,)
        if self._placed:
            pose, covariance = self._refinement.carried_to(reckoning.pose)
        else:
            pose, covariance = None, np.zeros((3, 3))
        if recovery.state is not State.TRACKING and recovery.is_in_doubt:
            covariance = uncertainty.in_doubt(covariance, pose, self.rivals())
        return Estimate(
            scan.stamp,
            pose,
            covariance,
            recovery.state,
            recovery.fit,
            updated,
            len(self._filter.cloud.weights) if pose else 0,
            time.perf_counter() - started,
            self._filter.weight_seconds if updated else 0.0,
            warnings,
        )

    def set_pose(
        self, pose: Pose, covariance: Array | None = None, odometry: Pose | None = None
    ) -> None:
        """Start from a map pose, which may be 2 m and 45 degrees off; a bad one raises.

        Parameters
        ----------
        covariance : (3, 3) array, optional
            Of x, y and yaw. Zeros are fine.
        odometry : Pose, optional
            The odometry when the pose was true; by default, at the next scan.
        """
        self._start_at(*uncertainty.given(self._prepared.walls, pose, covariance))
        usable = odometry is not None and math.isfinite(sum(odometry))
        self._anchor, self._given_odometry = None, odometry if usable else None
        self._outline.forget()
        self._recovery.start_here()

    def search_everywhere(self) -> None:
        """Search the whole map; until a place is chosen, estimates follow the old pose."""
        self._recovery.start_anywhere()

    def request_update(self) -> None:
        """Weigh the next scan even if the robot has not moved."""
        self._policy.request()

    def forget_odometry(self) -> None:
        """Take the step to the next odometry pose as no motion, as after a jump of the clock."""
        self._reckoning.path.cut()
        self._policy.request()

    def prepare(self, occupancy: OccupancyMap) -> None:
        """Do the slow part of `set_map` ahead. Alone of all methods, it may run on any thread."""
        _parts(prepare(occupancy), self._settings, np.random.default_rng(0))

    def set_map(self, occupancy: OccupancyMap) -> None:
        """Change the map, and keep the cloud and any search. The same one changes nothing."""
        if occupancy is not self.occupancy and occupancy.fingerprint != self.occupancy.fingerprint:
            self._build(prepare(occupancy), self._settings)

    def configure(self, settings: LocalizerSettings) -> None:
        """Change the parameters and keep the pose."""
        old, new = self._settings.values(), settings.values()
        if old['random_seed'] != new['random_seed']:
            self._rng = _generator(settings)
        if any(old[name] != new[name] for name in _DEFAULTS.declarations()):
            self._build(self._prepared, settings)
        self._settings = settings

    def particles(self) -> tuple[Array, Array]:
        """Return (N, 3) map poses and (N,) weights that sum to one.

        While rival places are in the running, each takes the place of one particle.
        """
        cloud, poses = self._filter.cloud, self.rivals()
        weights = np.ones(len(poses))
        if self._placed:
            poses, size = poses[: len(cloud.weights) // 2], self.occupancy.resolution
            own = cloud.weights[len(poses) :].astype(float) + 1e-30
            weights = np.concatenate([weights[: len(poses)], own / own.sum()])
            poses = np.concatenate(
                [poses, self._in_map(cloud.poses.T[len(poses) :] * (size, size, 1))]
            )
        return poses, weights / (weights.sum() or 1.0)

    def rivals(self) -> Array:
        """Return the (K, 3) map poses that are in the running while the pose is in doubt."""
        return self._in_map(self._recovery.rivals(self._reckoning.pose))

    def fulcrums(self) -> tuple[Array, Array]:
        """Return the last update's (M, 2) map points, each with its best log-likelihood.

        There are none where it was cheaper to weigh every particle.
        """
        points, log_likelihood = self._filter.weighting.fulcrums()
        return self._prepared.walls.points_to_map(points), np.array(log_likelihood, dtype=float)

    def end_points(self, scan: Scan) -> Array:
        """Return the last scan's returns, de-skewed, as (M, 2) points in the base frame."""
        return self._reckoning.end_points(scan)

    def last_weighing(self) -> Weighing | None:
        """Return what the last update weighed, for benchmarks; valid until the next."""
        return self._filter.last_weighing()

    def _in_map(self, poses: Array) -> Array:
        origin = self._prepared.walls.origin
        return np.column_stack([origin.transform(poses[:, :2]), wrap(poses[:, 2] + origin.yaw)])

    def _lap(self, stage: str) -> None:
        before, self._lapped = self._lapped, time.perf_counter()
        self.stage_seconds[stage] = self.stage_seconds.get(stage, 0.0) + self._lapped - before

    def _build(self, prepared: PreparedMap, settings: LocalizerSettings) -> None:
        """Replace all that derives from the map and the parameters, or on failure nothing."""
        cloud, search = _parts(prepared, settings, self._rng)
        refinement, change = Refinement(prepared, settings), None
        if self._placed:
            old, new = self._prepared.walls.origin, prepared.walls.origin
            change = None if old == new else new.step_to(old)
            cloud.take_over(self._filter, change or Pose())
            refinement.take_over(self._refinement)
        self._prepared, self._settings = prepared, settings
        self._filter, self._refinement, self._patience = cloud, refinement, 0.0
        self._reckoning.configure(settings)
        self._outline.use(settings.backend)
        self._recovery.use(search, change, enabled=settings.recovery)

    def _start_at(self, pose: Pose, covariance: Array) -> None:
        self._filter.start_at(pose, covariance)
        self._placed, self._patience = True, 0.0
        self._reckoning.noise[:] = 0
        self._policy.request(_SETTLING_UPDATES)

    def _observe(self, scan: Scan, due: bool, is_reset: bool) -> tuple[bool, tuple[str, ...]]:
        """Take in a matched scan; return whether the filter did, and word of any jump."""
        reckoning, recovery = self._reckoning, self._recovery
        path, points = reckoning.seen_from, reckoning.points
        if self._anchor is None:
            self._anchor = reckoning.place(None if is_reset else self._given_odometry)
            reckoning.noise[:] = 0
        step = self._anchor.step_to(path)
        pose = self._filter.pose.compose(step) if self._placed else None
        if pose and reckoning.others:
            others = [pose.compose(path.step_to(other)) for other in reckoning.others]
            if better := recovery.arbitrate(points, pose, others, reckoning.is_held_back):
                pose, step, due = better, self._filter.pose.step_to(better), True
                reckoning.concede()
        is_broken = recovery.notes_break(reckoning.continuity, reckoning.moving, points, pose)
        due = due or is_broken or self._policy.is_overdue(step, self._settings)
        is_checked = due or not reckoning.has_moved or recovery.is_due(reckoning.travel)
        if is_checked:
            self._outline.extend(points, path, reckoning.travel)
        if due:
            self._policy.serve(scan.frame, reckoning.path.pose)
            self._anchor = path
            if self._placed:
                self._weigh(scan, step)
                pose = self._filter.pose
        if pose and (due or reckoning.has_moved):
            pose = self._refine(pose)
        move = None
        if is_checked:
            move = recovery.check(points, path, pose, self._filter.sigma, reckoning.velocity[2])
        self._patience = self._refinement.patience() if recovery.is_sound and not move else 0.0
        if self.time_stages:
            self._lap('health')
        if move:
            return True, self._move(scan, move, pose)
        return due and self._placed and len(points) > 0, ()

    def _weigh(self, scan: Scan, step: Pose) -> None:
        reckoning, cloud = self._reckoning, self._filter
        staleness = self._recovery.health.staleness
        noise, points = reckoning.noise, reckoning.points
        extra = _FOLLOWING * (1 - staleness) * math.hypot(step[0], step[1])
        noise[0, 0] += extra
        noise[1, 1] += extra
        cloud.move(step, noise)
        noise.fill(0.0)
        if self.time_stages:
            self._lap('motion')
        # A wall that has moved may be most of one scan. The outline outvotes it.
        if staleness and len(points) and cloud.model.takes_outline:
            points = self._outline.view(staleness * LONGEST, _OUTLINE_POINTS)
        cloud.weigh(points, scan.mount[:2], self._recovery.health.usual)
        if self.time_stages:
            self._lap('estimate')
            self.stage_seconds['weighting'] = cloud.weight_seconds
            self.stage_seconds['estimate'] -= cloud.weight_seconds

    def _refine(self, pose: Pose) -> Pose:
        reckoning, refinement = self._reckoning, self._refinement
        points = reckoning.points
        if not self._filter.agrees or len(points) < FEWEST_POINTS:
            points = points[:0]
        prior = self._filter.spread, reckoning.noise
        # Where the map is stale, one scan may fit a wall that has moved. The filter knows better.
        limit = self._filter.sigma / (self._recovery.health.staleness or 1e-9)
        pose = refinement(points, pose, reckoning.seen_from, prior, reckoning.velocity, limit)
        if self._recovery.state is not State.LOST:
            reckoning.hear_skew(refinement.skew)
        if self.time_stages:
            self._lap('refinement')
        return pose

    def _move(self, scan: Scan, move: Move, old: Pose | None) -> tuple[str, ...]:
        """Restart the filter at another place, and say so."""
        self._start_at(move.pose, uncertainty.FOUND)
        self._anchor = self._reckoning.seen_from
        self._weigh(scan, Pose())
        pose = self._refine(self._filter.pose)
        if old is None or (distance := old.distance_to(pose)) < 0.25:
            return ()
        return (f'moved the pose by {distance:.1f} m: {move.evidence}',)


def _parts(
    prepared: PreparedMap, settings: LocalizerSettings, rng: np.random.Generator
) -> tuple[ParticleFilter, Search]:
    return ParticleFilter(prepared, settings, rng), Search(prepared, settings.backend)


def _generator(settings: LocalizerSettings) -> np.random.Generator:
    return np.random.default_rng(settings.random_seed if settings.random_seed >= 0 else None)


def warm_up(settings: LocalizerSettings) -> None:
    """Check that the back end is there; compiled kernels need no warming."""
    resolve_backend(settings.backend)
