"""The particle filter that follows one place: the paper's Algorithm 1 for a robot."""

import time

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.constants import SPREAD
from lipdf_localization.mcl.filter.cloud import Cloud
from lipdf_localization.mcl.filter.weighting import make_weighting
from lipdf_localization.mcl.motion import LONG_STEP, MotionModel
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.sensor.beam_model import BeamModel
from lipdf_localization.mcl.sensor.beam_skip import skip_beams
from lipdf_localization.mcl.sensor.beams import Beams, ObstacleFilter
from lipdf_localization.mcl.sensor.field_model import FieldModel
from lipdf_localization.mcl.settings import LocalizerSettings
from lipdf_localization.mcl.world.walls import Walls

# The chance that odometry has the direction of travel wrong is carried from step to step. It
# must be small on an honest robot, or the cloud lags along a featureless corridor, so its floor
# rises only as reversals are seen.
_RARELY_REVERSED, _OFTEN_REVERSED = 0.003, 0.1
_SEEN, _RISE, _DECAY = 0.95, 1.5, 0.998
_STAYS_REVERSED = 0.8

# After a rough step the best few particles hold all the weight, and may lie well off the peak.
# Scattering them a little and weighing the same scan again brings them onto it.
_COLLAPSED, _REFINEMENTS = 25.0, 2  # Effective particles, and repeats.


class ParticleFilter:
    """Resample, predict, weigh and summarize. Poses in and out are in cells.

    Attributes
    ----------
    pose : Pose
        The mean of the heaviest cluster.
    spread : tuple of float
        The covariances xx, xy, yy, xa, ya and aa of the whole cloud.
    reversing : float
        The chance that the robot travels against its odometry.
    weight_seconds : float
        The time that the last weighing took.
    """

    def __init__(
        self, walls: Walls, settings: LocalizerSettings, rng: np.random.Generator
    ) -> None:
        self._walls, self._settings = walls, settings
        self._skip = settings.do_beamskip and settings.laser_model_type == 'likelihood_field_prob'
        model = BeamModel if settings.laser_model_type == 'beam' else FieldModel
        self.model = model(walls, settings)
        self.weighting = make_weighting(self.model, settings)
        self.motion = MotionModel(settings, walls.resolution, settings.max_particles, rng)
        self.cloud = Cloud(settings, walls.resolution, rng)
        self.obstacles = ObstacleFilter(walls, settings.backend)
        self.pose = Pose()
        self.spread: tuple[float, ...] = (0.0,) * 6
        self.reversing = _RARELY_REVERSED
        self._reverse_floor = _RARELY_REVERSED
        self.weight_seconds = 0.0
        self._updates = 0

    def start_at(self, pose: Pose, covariance: Array) -> None:
        """Replace the cloud with a Gaussian."""
        self.cloud.scatter(pose, covariance)
        self.pose, self.spread = pose, tuple(covariance[SPREAD].tolist())
        self.reversing = min(self.reversing, 0.5)

    def predict(self, step: Pose) -> Pose:
        """Return `pose` moved by an odometry step in metres."""
        scale = (-1.0 if self.reversing > 0.5 else 1.0) / self._walls.resolution
        return self.pose.compose(Pose(step.x * scale, step.y * scale, step.yaw))

    def update(self, step: Pose, beams: Beams) -> Beams:
        """Take in an odometry step in metres and at least one beam; return the unblocked ones."""
        cloud = self.cloud
        self._updates += 1
        if step.x * step.x + step.y * step.y > LONG_STEP**2:
            cloud.resample(self._settings.max_particles)  # KLD sampling would be a step late.
        elif self._updates % self._settings.resample_interval == 0:
            cloud.resample_if_needed()
        beams = self.obstacles(beams, self.predict(step))
        self.weight_seconds = 0.0
        reversed_weight = self._move_and_weigh(step, beams)
        cloud.adapt_count()
        floor = self._reverse_floor * (_RISE if reversed_weight > _SEEN else _DECAY)
        self._reverse_floor = floor = min(max(floor, _RARELY_REVERSED), _OFTEN_REVERSED)
        self.reversing = max(_STAYS_REVERSED * reversed_weight, floor)
        for _ in range(_REFINEMENTS):
            if cloud.effective > min(_COLLAPSED, len(cloud.weights) / 20):
                break
            cloud.resample(len(cloud.weights))
            self._move_and_weigh(Pose(), beams)
        summary = cloud.summary()
        self.pose, self.spread = Pose(*summary[:3]), summary[3:]
        return beams

    def _move_and_weigh(self, step: Pose, beams: Beams) -> float:
        """Return the weight of the particles that travelled against the odometry."""
        cloud = self.cloud
        first_reversed = self.motion.move(cloud.poses, cloud.weights, step, self.reversing)
        started, poses = time.perf_counter(), cloud.poses.T
        if self._skip:
            beams = skip_beams(poses, beams, self._walls, self._settings)
        log_likelihood = self.weighting(poses, beams)
        self.weight_seconds += time.perf_counter() - started
        return cloud.reweigh(log_likelihood, self._walls.solid, first_reversed)
