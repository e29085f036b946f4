"""Follow several places until the scans tell them apart."""

import math

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.geometry.angles import wrap
from lipdf_localization.mcl.motion import MotionModel
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.recovery.matching import Matcher
from lipdf_localization.mcl.recovery.search import NEAR, NEAR_TURN, Places, coincide, distinct
from lipdf_localization.mcl.sensor.beams import Beams

_CAPACITY = 48
_BEATEN = 0.6  # The deficit at which a place is out.
_TENURE = (1.5, 5.0), (_BEATEN, 2.5 * _BEATEN)  # More, for one that has kept up for metres.
_SLACK = 0.07  # Fit; twin places differ by this much from noise alone, so it proves nothing.
_SLACK_BEAMS = 4  # Nor does a difference of this many beams.
_WORST_SCAN = 0.25  # The most deficit from one scan, which may be a bad one.
_ADMITTED = 0.35  # Fit below a search's best.
_FICKLE = 0.03  # The lead for which a best guess is changed.
_SMOOTHING = 0.3
_FOLLOW_BEAMS = 40
_POLISH = (0.04, 0.02)  # Metres.

# A place must make up for its distance from where the robot was thought to be.
_NEAR_HANDICAP = 0.03  # Fit per metre.
_FAR_HANDICAP = 0.13

_RIVAL = np.dtype(
    [
        ('pose', float, 3),
        ('fit', float),
        ('handicap', float),
        ('deficit', float),
        ('scans', int),
        ('travel', float),
    ]
)


class Rivals:
    """Candidate places, each moved by odometry and matched to every scan.

    A place's deficit is a cumulative sum (Page's CUSUM) of how far it falls behind the best
    place on each scan. Poses are in cells.

    Attributes
    ----------
    complete : bool
        Whether every good place of the last search found room.
    own_deficit : float
        The deficit of the filter's own pose.
    """

    def __init__(self, matcher: Matcher, motion: MotionModel, resolution: float) -> None:
        self._matcher, self._motion, self._resolution = matcher, motion, resolution
        self._table = np.zeros(0, dtype=_RIVAL)  # The leader first.
        self.complete = True
        self.own_deficit = 0.0

    def __len__(self) -> int:
        return len(self._table)

    def advance(self, step: Pose, beams: Beams) -> None:
        """Move every place by an odometry step, to where it best fits the new scan."""
        self._table['pose'] = self._follow(self._table['pose'], step, beams)
        self._table['travel'] += math.hypot(step.x, step.y)

    def admit(self, places: Places, step: Pose, beams: Beams, home: Pose | None) -> None:
        """Add the good places of a search, since whose scan the robot has made ``step``."""
        handicaps = self._handicaps(places.poses, home)
        merits = places.fits - handicaps
        best = merits.max(initial=-math.inf)
        self.complete = bool(np.count_nonzero(merits > best - 2 * _SLACK) <= _CAPACITY)
        chosen = np.argsort(-merits, kind='stable')[:_CAPACITY]
        chosen = chosen[merits[chosen] > best - _ADMITTED]
        new = np.zeros(len(chosen), dtype=_RIVAL)
        new['pose'] = self._follow(places.poses[chosen], step, beams)
        new['fit'], new['handicap'] = places.fits[chosen], handicaps[chosen]
        known = coincide(new['pose'], self._table['pose'], self._resolution).any(axis=1)
        self._table = np.concatenate([self._table, new[~known]])

    def judge(self, beams: Beams, own: tuple[Pose, float] | None) -> None:
        """Score the places, against the filter's pose and fit if given; drop the beaten ones."""
        table, best = self._table, -math.inf
        if own is not None:
            # The rivals have climbed to their peaks, so the filter's pose may too.
            polished = self._matcher.climb(np.array([own[0]]), beams, _POLISH)
            best = own_fit = max(float(self._matcher.fits(polished, beams)[0]), own[1])
            table = table[~coincide(table['pose'], polished, self._resolution)[:, 0]]
        fits = self._matcher.fits(table['pose'], beams)
        merits = fits - table['handicap']
        best = merits.max(initial=best)
        if own is not None:
            own_deficit = float(_charge(self.own_deficit, best - own_fit, beams))
            # One scan on which the filter's pose holds its own is enough to put off a jump.
            most = _BEATEN + _WORST_SCAN if best - own_fit > _SLACK else _BEATEN - _WORST_SCAN
            self.own_deficit = min(own_deficit, most)
        table['deficit'] = _charge(table['deficit'], best - merits, beams)
        table['fit'] += _SMOOTHING * (fits - table['fit'])
        table['scans'] += 1
        table = table[table['deficit'] < np.interp(table['travel'], *_TENURE)]
        table = table[np.argsort(-_standing(table), kind='stable')]
        self._table = table[distinct(table['pose'], self._resolution)][: 2 * _CAPACITY]

    def favours(self, pose: Pose) -> bool:
        """Return whether a pose is the leader's, or that of a place which is as good."""
        standing = _standing(self._table)
        favourites = self.poses[standing > standing[0] - _FICKLE]
        return bool(coincide(favourites, np.array([pose]), self._resolution).any())

    @property
    def poses(self) -> Array:
        """The (K, 3) places."""
        return self._table['pose']

    @property
    def beat_own(self) -> bool:
        """Whether the filter's pose is out."""
        return self.own_deficit >= _BEATEN

    @property
    def leader(self) -> Pose:
        """The best place; there must be one."""
        return Pose(*self.poses[0].tolist())

    @property
    def leader_fit(self) -> float:
        """Its recent fit; minus infinity if there is none."""
        return float(self._table['fit'][0]) if len(self) else -math.inf

    @property
    def leader_scans(self) -> int:
        """The scans that it has been judged on."""
        return int(self._table['scans'][0]) if len(self) else 0

    @property
    def leader_is_near(self) -> bool:
        """Whether it was found where a slip could have put the robot; true if there is none."""
        return bool((self._table['handicap'][:1] < _FAR_HANDICAP).all())

    def _handicaps(self, poses: Array, home: Pose | None) -> Array:
        if home is None:
            return np.zeros(len(poses))
        x, y, yaw = (poses - home).T
        metres = np.hypot(x, y) * self._resolution
        near = (metres < 1.2 * NEAR) & (np.abs(wrap(yaw)) < 1.2 * NEAR_TURN)
        return np.where(near, _NEAR_HANDICAP * metres, _FAR_HANDICAP)

    def _follow(self, poses: Array, step: Pose, beams: Beams) -> Array:
        if not len(poses):
            return poses
        beams = beams.at_most(_FOLLOW_BEAMS)
        if any(step):
            steps, log_prior = self._motion.sample(step)
            shift = np.exp(1j * poses[:, 2:]) * (steps[0] + 1j * steps[1])
            moved = poses[:, None] + np.stack(
                np.broadcast_arrays(shift.real, shift.imag, steps[2]), axis=-1
            )
            log_weights = self._matcher.log_likelihood(moved, beams) + log_prior
            weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
            poses = (moved * weights[..., None]).sum(axis=1) / weights.sum(axis=1, keepdims=True)
        return self._matcher.climb(poses, beams, _POLISH)


def _standing(table: Array) -> Array:
    return table['fit'] - table['handicap'] - table['deficit']


def _charge(deficit: Array | float, behind: Array | float, beams: Beams) -> Array:
    slack = max(_SLACK, _SLACK_BEAMS / len(beams.ends))
    return np.maximum(deficit + np.minimum(behind - slack, _WORST_SCAN), 0.0)
