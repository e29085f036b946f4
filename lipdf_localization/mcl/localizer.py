"""The localizer: scans and odometry in, estimates out, and no ROS.

::

    localizer = Localizer(load_map('office.yaml'))
    localizer.set_pose(Pose(1.0, 2.0, 0.0))  # Or leave it to search.
    for scan, odometry in readings:
        estimate = localizer.update(scan, odometry)
"""

import math
import time
from collections.abc import Callable
from concurrent.futures import Executor

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.backend import resolve_backend
from lipdf_localization.mcl.calibration import Calibration
from lipdf_localization.mcl.estimate import Estimate, State
from lipdf_localization.mcl.filter import uncertainty
from lipdf_localization.mcl.filter.particle_filter import ParticleFilter
from lipdf_localization.mcl.geometry.angles import wrap
from lipdf_localization.mcl.motion.travel import Path, UpdatePolicy
from lipdf_localization.mcl.occupancy import OccupancyMap
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.recovery import Recovery
from lipdf_localization.mcl.scan import Scan
from lipdf_localization.mcl.sensor.beams import Beams, BeamSelector
from lipdf_localization.mcl.settings import LocalizerSettings
from lipdf_localization.mcl.world.walls import Walls

_DEFAULTS = LocalizerSettings()
_SETTLING_UPDATES = 4  # After a new pose, motion or not.
_IDLE_CHECK = 0.19  # Seconds between checks of the pose while no update is due.
_FEWEST_TO_JUDGE = 5  # Beams.
_STAND_INS = 100
_NO_RETURNS = 'the scan has no usable beam; following odometry alone'


class Localizer:
    """Monte Carlo localization with Li-PDF, global search and recovery. Not thread-safe.

    Parameters
    ----------
    executor : concurrent.futures.Executor, optional
        Runs searches while updates go on. Without one they run within `update`, and a seeded
        run repeats exactly.
    """

    _settings: LocalizerSettings
    _walls: Walls
    _filter: ParticleFilter
    _recovery: Recovery

    def __init__(
        self,
        occupancy: OccupancyMap,
        settings: LocalizerSettings = _DEFAULTS,
        *,
        executor: Executor | None = None,
    ) -> None:
        self._executor = executor
        self._path, self._policy = Path(), UpdatePolicy()
        self._placed = False  # Whether the filter holds a pose.
        self._anchor: Pose | None = None  # The path when the filter's pose was true.
        self._given_odometry: Pose | None = None
        self._checked = -math.inf
        self._rng = _generator(settings)
        self._build(Walls(occupancy), settings)

    @property
    def settings(self) -> LocalizerSettings:
        """The parameters in use."""
        return self._settings

    @property
    def occupancy(self) -> OccupancyMap:
        """The map in use."""
        return self._walls.occupancy

    @property
    def backend(self) -> str:
        """``'numba'`` or ``'numpy'``."""
        return resolve_backend(self._settings.backend)

    @property
    def motion(self) -> Pose:
        """The base at the last scan's stamp, on an unbroken path that ignores the map."""
        return self._path.pose

    @property
    def lookahead(self) -> float:
        """The seconds past a scan's stamp for which `update` may ask for odometry."""
        return 0.0

    @property
    def calibration(self) -> Calibration:
        """What has been learnt of the lasers' timing and the odometry's scale."""
        return Calibration({})

    def end_points(self, scan: Scan) -> Array:
        """Return the last scan's returns, de-skewed, as (M, 2) points in the base frame."""
        return scan.end_points()

    def rivals(self) -> Array:
        """Return the (K, 3) map poses that are in the running while the pose is in question."""
        poses = self._recovery.rivals()
        headings = wrap(poses[:, 2] + self._walls.origin.yaw)
        return np.column_stack([self._walls.points_to_map(poses[:, :2]), headings])

    def update(
        self,
        scan: Scan,
        odometry: Pose | None,
        odometry_at: Callable[[float], Pose | None] | None = None,
    ) -> Estimate:
        """Take in a scan and the base's odometry pose at its stamp. Call it for every scan.

        Parameters
        ----------
        odometry : Pose or None
            None for a robot without odometry.
        odometry_at : callable, optional
            Gives the same odometry at other times near the stamp, or None where it is unknown.
            It makes de-skewing more exact.
        """
        started = time.perf_counter()
        warning = self._path.extend(scan.stamp, odometry or Pose())
        warnings: tuple[str, ...] = (warning,) if warning else ()
        path = self._path.pose
        if self._anchor is None:
            given = None if warning else self._given_odometry
            self._anchor = self._path.place(given) if given else path
        due = self._policy.is_due(scan.frame, self._anchor, path, self._settings)
        updated = False
        if due or self._recovery.is_busy or abs(scan.stamp - self._checked) > _IDLE_CHECK:
            beams = self._select(scan)
            if len(beams.ends):
                updated = self._observe(scan, beams, due)
            elif self._settings.max_beams > 1:
                warnings += (_NO_RETURNS,)
        return self._estimate(scan, updated, warnings, started)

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
        self._start_at(*uncertainty.given(self._walls, pose, covariance))
        usable = odometry is not None and math.isfinite(sum(odometry))
        self._anchor, self._given_odometry = None, odometry if usable else None
        self._recovery.start_here()

    def search_everywhere(self) -> None:
        """Search the whole map; until a place is chosen, estimates follow the old pose."""
        self._recovery.start_anywhere()

    def request_update(self) -> None:
        """Weigh the next scan even if the robot has not moved."""
        self._policy.request()

    def forget_odometry(self) -> None:
        """Take the step to the next odometry pose as no motion, as after a jump of the clock."""
        self._path.cut()
        self._policy.request()

    def set_map(self, occupancy: OccupancyMap) -> None:
        """Change the map and keep the pose. The same map again changes nothing."""
        if occupancy is not self.occupancy and occupancy.fingerprint != self.occupancy.fingerprint:
            self._build(Walls(occupancy), self._settings)

    def configure(self, settings: LocalizerSettings) -> None:
        """Change the parameters and keep the pose."""
        old, new = self._settings.values(), settings.values()
        if old['random_seed'] != new['random_seed']:
            self._rng = _generator(settings)
        if any(old[name] != new[name] for name in _DEFAULTS.declarations()):
            self._build(self._walls, settings)
        self._settings = settings

    def particles(self) -> tuple[Array, Array]:
        """Return (N, 3) map poses and (N,) weights that sum to one.

        While rival places are in the running, each takes the place of one particle.
        """
        cloud, poses = self._filter.cloud, self._recovery.rivals()
        weights = np.ones(len(poses))
        if self._placed:
            poses = poses[: len(cloud.weights) // 2]
            own = cloud.weights[len(poses) :].astype(float) + 1e-30
            weights = np.concatenate([weights[: len(poses)], own / own.sum()])
            poses = np.concatenate([poses, cloud.poses.T[len(poses) :]])
        headings = wrap(poses[:, 2] + self._walls.origin.yaw)
        positions = self._walls.points_to_map(poses[:, :2])
        return np.column_stack([positions, headings]), weights / (weights.sum() or 1.0)

    def fulcrums(self) -> tuple[Array, Array]:
        """Return the last update's (M, 2) map points, each with its best log-likelihood.

        Where Li-PDF found it cheaper to weigh every particle, some of those stand in.
        """
        cloud = self._filter.cloud
        points, log_likelihood = self._filter.weighting.fulcrums()
        if self._placed and not len(points) and self._settings.weight_update != 'direct':
            some = slice(None, None, len(cloud.weights) // _STAND_INS + 1)
            points, log_likelihood = cloud.poses[:2, some].T, np.log(cloud.weights[some] + 1e-15)
        return self._walls.points_to_map(points), np.array(log_likelihood, dtype=float)

    def _build(self, walls: Walls, settings: LocalizerSettings) -> None:
        """Replace all that derives from the map and the parameters, or on failure nothing."""
        select = BeamSelector(settings, walls.resolution)
        cloud = ParticleFilter(walls, settings, self._rng)
        recovery = Recovery(walls, settings, cloud.motion, self._executor)
        if self._placed:
            pose = self._walls.to_map(self._filter.pose)
            covariance = uncertainty.in_map(self._walls, self._filter.spread)
            cloud.start_at(*uncertainty.given(walls, pose, covariance))
            recovery.resume(self._recovery)
            self._policy.request()
        self._walls, self._settings = walls, settings
        self._select, self._filter, self._recovery = select, cloud, recovery

    def _start_at(self, pose: Pose, covariance: Array) -> None:
        self._filter.start_at(pose, covariance)
        self._placed = True
        self._policy.request(_SETTLING_UPDATES)

    def _observe(self, scan: Scan, beams: Beams, due: bool) -> bool:
        """Weigh the scan if it is due, and check the pose by it; return whether it was weighed."""
        updated, clear = due and self._placed, beams
        pose: Pose | None
        if updated:
            clear, pose = self._weigh(scan, beams), self._filter.pose
        elif pose := self._predict():
            clear = self._filter.obstacles(beams, pose)
        if len(beams.ends) < _FEWEST_TO_JUDGE:
            return updated
        self._checked = scan.stamp
        better = self._recovery.check(beams, clear, self._path.pose, pose)
        if better:
            self._start_at(better, uncertainty.found(self._walls))
            self._anchor = self._path.pose
            self._weigh(scan, beams)
        return updated or better is not None

    def _weigh(self, scan: Scan, beams: Beams) -> Beams:
        path = self._path.pose
        step, self._anchor = (self._anchor or path).step_to(path), path
        self._policy.serve(scan, step)
        return self._filter.update(step, beams)

    def _predict(self) -> Pose | None:
        """Return the filter's pose in cells, moved on by the odometry since it was true."""
        if not self._placed:
            return None
        path = self._path.pose
        return self._filter.predict((self._anchor or path).step_to(path))

    def _estimate(
        self, scan: Scan, updated: bool, warnings: tuple[str, ...], started: float
    ) -> Estimate:
        cloud, recovery = self._filter, self._recovery
        pose = cloud.pose if updated else self._predict()
        spread = cloud.spread
        if recovery.state is not State.TRACKING:
            spread = uncertainty.in_doubt(self._walls, spread, pose, recovery.rivals())
        return Estimate(
            scan.stamp,
            pose and self._walls.to_map(pose),
            uncertainty.in_map(self._walls, spread),
            recovery.state,
            recovery.fit if recovery.fit > 0 else 0.0,
            updated,
            len(cloud.cloud.weights) if pose else 0,
            time.perf_counter() - started,
            cloud.weight_seconds if updated else 0.0,
            warnings,
        )


def _generator(settings: LocalizerSettings) -> np.random.Generator:
    return np.random.default_rng(settings.random_seed if settings.random_seed >= 0 else None)


def warm_up(settings: LocalizerSettings) -> None:
    """Compile or load every kernel that these settings use, by localizing in a small room."""
    cells = np.pad(np.zeros((60, 80), dtype=np.int8), 1, constant_values=100)
    small = {'min_particles': 100, 'max_particles': 200, 'max_beams': 60, 'laser_min_range': -1}
    localizer = Localizer(
        OccupancyMap(cells, 0.05), settings.updated(small | {'laser_max_range': -1})
    )
    localizer.set_pose(Pose(2.0, 1.5, 0.0))
    for step in range(6):
        localizer.request_update()
        scan = Scan(float(step), np.full(60, 1.5), 0.0, 0.1)
        localizer.update(scan, Pose(0.1 * step, 0.0, 0.0))
    localizer._filter.cloud.resample(100)
