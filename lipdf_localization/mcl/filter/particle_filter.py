"""The particle filter that follows one place: the paper's Algorithm 1 for a robot."""

import math
import time
from typing import NamedTuple

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.constants import FEWEST_POINTS
from lipdf_localization.mcl.filter.cloud import Cloud
from lipdf_localization.mcl.filter.weighting import make_weighting
from lipdf_localization.mcl.geometry.angles import wrap
from lipdf_localization.mcl.motion import LONG_STEP, MotionModel
from lipdf_localization.mcl.operations import operations
from lipdf_localization.mcl.pose import Pose, wrap_angle
from lipdf_localization.mcl.sensor.beams import Beams, BeamSelector
from lipdf_localization.mcl.sensor.model import SensorModel
from lipdf_localization.mcl.sensor.models import make_model
from lipdf_localization.mcl.settings import LocalizerSettings
from lipdf_localization.mcl.world.prepared import PreparedMap

_AGREEING = 0.4  # The share of the points in known space that must lie on walls to be weighed.
_SPEAKING = 0.2  # The same of all the points; at a map's edge, a few may fit by chance.
_FAR, _SHORT_OF_USUAL = 0.3, 0.15  # Metres of a correction that needs more: a share.
_FEWEST_BEAMS, _PLENTY = 5, 30  # Points on walls for any correction, and for the farthest.
_RARELY_REVERSED, _STAYS_REVERSED = 0.01, 0.8  # Chances that the wheels have the direction wrong.
_WIDE = 0.1  # Metres of standard deviation, from which sampling noise would shake the mean.
_GLIDE = 0.12  # Metres for each update, while the cloud stays that wide.
_COUNT_EVERY = 4  # Updates between counts of a narrow cloud's bins, which hardly change.
_SIGNIFICANT = 1.5  # Standard errors of that noise.

# After a rough step the best few particles hold all the weight, and may lie well off the peak.
# Scattering them a little and weighing the same scan again brings them onto it.
_COLLAPSED, _REPEATS = 25.0, 2  # Effective particles, and repeats.
_SCATTER = np.diag([0.02, 0.02, 0.01]) ** 2


class Weighing(NamedTuple):
    """(N, 3) poses in cells, the beams that they were weighed on, and the model."""

    poses: Array
    beams: Beams
    model: SensorModel


class ParticleFilter:
    """Resample, predict, weigh and summarize. Poses in and out are in the grid's frame, in metres.

    Attributes
    ----------
    pose : Pose
        The cloud's mean.
    spread : (3, 3) array
        Its covariance, in the base frame.
    weight_seconds : float
        The time that the last weighing took.
    """

    def __init__(
        self, prepared: PreparedMap, settings: LocalizerSettings, rng: np.random.Generator
    ) -> None:
        self._prepared, self._settings = prepared, settings
        self._choose = operations(settings.backend).choose_ends
        self.model = prepared.part(make_model, settings.updated({'random_seed': 0}))
        self.weighting = make_weighting(self.model, settings)
        resolution = prepared.walls.resolution
        self.motion = MotionModel(settings, resolution, settings.max_particles, rng)
        self._selector = BeamSelector(settings, resolution)
        self.cloud = Cloud(settings, resolution, rng)
        self.pose, self.spread = Pose(), np.zeros((3, 3))
        self.sigma, self._entries = 0.0, self.spread.reshape(-1)
        self._beams_weighed: Beams | None = None
        self._prior: tuple[float, ...] | None = None
        self._first_reversed, self._reversing = 0, _RARELY_REVERSED
        self.agrees = False
        self.weight_seconds = 0.0
        self._updates = 0

    def start_at(self, pose: Pose, covariance: Array) -> None:
        """Replace the cloud with a Gaussian, whose covariance is in the grid's frame."""
        to_cells = np.array([self._prepared.scale, self._prepared.scale, 1.0])
        self.cloud.scatter(Pose(*(to_cells * pose)), covariance * np.outer(to_cells, to_cells))
        self._summarize(self._centre_on(pose))

    def take_over(self, other: 'ParticleFilter', change: Pose) -> None:
        """Go on with the cloud of a filter on another grid, whose frame is ``change`` in this."""
        poses = other.cloud.poses.astype(float)
        places = change.transform(poses[:2].T / other._prepared.scale) * self._prepared.scale
        self.cloud.adopt(np.vstack([places.T, wrap(poses[2] + change.yaw)]), other.cloud.weights)
        self._summarize(self.cloud.summary())
        self.agrees = other.agrees

    def last_weighing(self) -> Weighing | None:
        """Return the cloud as it was last weighed."""
        beams = self._beams_weighed
        return Weighing(self.cloud.poses.T, beams, self.model) if beams and self.agrees else None

    def move(self, step: Pose, noise: Array) -> None:
        """Move the cloud by a step whose covariance is in the base frame at its end."""
        cloud = self.cloud
        self._updates += 1
        added = noise.item(0) + noise.item(4)
        if added > _WIDE**2 and math.hypot(step.x, step.y) > LONG_STEP:
            cloud.resample(self._settings.max_particles)  # KLD sampling would be a step late.
        elif self._updates % self._settings.resample_interval == 0:
            cloud.resample_if_needed()
        if self._settings.laser_odometry:
            self.motion.drift(cloud.poses, step, noise)
        else:
            step = self._move_by_wheels(step)
        self.pose = self.pose.compose(step)
        self._prior = None
        self.weight_seconds = 0.0
        if self.sigma**2 + added > _WIDE**2:
            # A wide cloud bends, and its mean would fall behind the robot.
            self._prior = self._centre_on(self.pose)
            self._summarize(self._prior)
        if self._prior or self._updates % _COUNT_EVERY == 1:
            cloud.adapt_count()

    def weigh(self, points: Array, laser: tuple[float, ...], usual: float) -> None:
        """Weigh the cloud by points in the base frame; if they do not agree with the map, not.

        To move a wide cloud far, they must agree nearly as well as is ``usual``, and be many:
        somewhere in such a cloud, a few unmapped things will fit a wall.
        """
        cloud, prior, self.agrees = self.cloud, self._prior, False
        beams, agrees = self._beams(points, laser, self.pose, 2 * self.sigma)
        if beams is None or not (agrees or prior):
            self._summarize(prior or cloud.summary())
            return
        saved = prior and (cloud.poses.copy(), cloud.weights.copy(), cloud.effective)
        predicted = self.pose
        self._weigh(beams)
        effective = cloud.effective
        for _ in range(_REPEATS):
            if cloud.effective > min(_COLLAPSED, len(cloud.weights) / 20):
                break
            cloud.resample(len(cloud.weights))
            self.motion.drift(cloud.poses, Pose(), _SCATTER)
            self._weigh(beams)
        summary = cloud.summary()
        if prior:
            summary = self._steady(prior, summary, effective)
        self._summarize(summary)
        if saved and prior:
            least, metres = (0.0, 0.0), predicted.distance_to(self.pose)
            if metres > _FAR:
                least = usual - _SHORT_OF_USUAL, min(FEWEST_POINTS * (1 + metres), _PLENTY)
            if not self._beams(points, laser, self.pose, 0.0, least)[1]:
                cloud.poses[:], cloud.weights[:], cloud.effective = saved
                self._summarize(prior)
                return
        self._beams_weighed, self.agrees = beams, True

    def _beams(
        self,
        points: Array,
        laser: tuple[float, ...],
        pose: Pose,
        slack: float,
        least: tuple[float, float] = (0.0, 0.0),
    ) -> tuple[Beams | None, bool]:
        """Return the points that the map speaks of, and whether they agree with it.

        ``least`` is a share and a number of them that must lie on walls, beyond the ordinary.
        """
        ends = np.empty((len(points), 2), dtype=np.float32)
        budget = self._settings.max_beams
        count, known, hits = self._choose(*self._prepared.known, points, pose, slack, budget, ends)
        if count < min(_FEWEST_BEAMS, budget) or not count:
            return None, False
        beams = self._selector.of(ends[:count], laser)
        share, fewest = max(_AGREEING, least[0]), max(_FEWEST_BEAMS, least[1])
        return beams, hits >= max(share * known, _SPEAKING * len(points), fewest)

    def _weigh(self, beams: Beams) -> None:
        started, poses = time.perf_counter(), self.cloud.poses.T
        log_likelihood = self.weighting(poses, self.model.trusted(poses, beams))
        self.weight_seconds += time.perf_counter() - started
        reversed_weight = self.cloud.reweigh(log_likelihood, first_reversed=self._first_reversed)
        self._reversing = max(_STAYS_REVERSED * reversed_weight, _RARELY_REVERSED)

    def _move_by_wheels(self, step: Pose) -> Pose:
        """Move the cloud as nav2_amcl would, and return the step in its likely direction."""
        cloud = self.cloud
        self._first_reversed = self.motion.move(cloud.poses, cloud.weights, step, self._reversing)
        cloud.weights /= cloud.weights.sum()
        return step.scaled(-1) if self._reversing > 0.5 else step

    def _steady(
        self, prior: tuple[float, ...], summary: tuple[float, ...], effective: float
    ) -> tuple[float, ...]:
        """Undo what sampling noise alone did along the cloud's long axis, as in a corridor.

        A scan that says a little about that axis, and leaves it loose, moves the cloud gently.
        """
        angle = math.atan2(2 * prior[4], prior[3] - prior[5]) / 2
        cos, sin = math.cos(angle), math.sin(angle)
        before, after = (
            m[3] * cos * cos + 2 * m[4] * cos * sin + m[5] * sin * sin for m in (prior, summary)
        )
        shift = (summary[0] - prior[0]) * cos + (summary[1] - prior[1]) * sin
        doubt = _SIGNIFICANT / math.sqrt(effective)
        if after < before / 2:
            return summary
        stretch = math.sqrt(before / after) - 1
        if shift * shift > doubt * doubt * before or after < (1 - math.sqrt(2) * doubt) * before:
            glide = _GLIDE * self._prepared.scale
            stretch, shift = 0.0, math.copysign(max(abs(shift) - glide, 0.0), shift)
        axis, poses = np.array([[cos], [sin]], dtype=np.float32), self.cloud.poses[:2]
        along = axis.T @ poses - (summary[0] * cos + summary[1] * sin)
        poses += axis * (stretch * along - shift)
        return self.cloud.summary()

    def _centre_on(self, pose: Pose) -> tuple[float, ...]:
        """Shift the cloud so that its mean is a pose, and return its summary."""
        x, y, yaw, *spread = self.cloud.summary()
        centre = pose.x * self._prepared.scale, pose.y * self._prepared.scale, pose.yaw
        self.cloud.shift(centre[0] - x, centre[1] - y, wrap_angle(pose.yaw - yaw))
        return *centre, *spread

    def _summarize(self, summary: tuple[float, ...]) -> None:
        x, y, yaw, xx, xy, yy, xa, ya, aa = summary
        size = self._prepared.walls.resolution
        self.pose, self.sigma = Pose(x * size, y * size, yaw), math.sqrt(abs(xx + yy)) * size
        cos, sin = math.cos(yaw) * size, math.sin(yaw) * size
        xa, ya = cos * xa + sin * ya, cos * ya - sin * xa
        both, twice = cos * sin, 2 * cos * sin * xy
        cos, sin = cos * cos, sin * sin
        xy = both * (yy - xx) + (cos - sin) * xy
        xx, yy = abs(cos * xx + sin * yy + twice), abs(sin * xx + cos * yy - twice)
        self._entries[:] = xx, xy, xa, xy, yy, ya, xa, ya, abs(aa)
