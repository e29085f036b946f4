"""Rank places by the one measure of evidence: the lead, in standard deviations of chance.

A place scores a point for each point of the outline that it lays on a wall. The points that even
the best place leaves unexplained show how wrong the map is here, and so how much any place could
gain by luck: about their square root.
"""

import math
from typing import NamedTuple

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.recovery.matching import Matcher
from lipdf_localization.mcl.recovery.search import coincide, distinct

_CAPACITY = 32  # Places that are kept; the next search finds any other again.
_LEAST_MISSES = 5  # Points; twin places differ by a few from noise alone.
_SHADOW, _SHADOW_LEAD = 1.2, 4  # Metres, and the factor on a lead over a place so near.
_POLISH = (0.1, 0.05, 0.025)  # Metres of the steps that mend a kept place's drift.


class Rivals(NamedTuple):
    """Distinct places in the grid's frame, best first.

    Attributes
    ----------
    poses : (K, 3) array
    leads : (K,) array
        Each one's score less the first's, in standard deviations.
    hits : (K,) array
        The shares of the outline that they lay on walls.
    own : int or None
        Which of them is the filter's own place.
    slack : float
        The share of the outline that lies on walls there, but not at the filter's very pose.
    """

    poses: Array
    leads: Array
    hits: Array
    own: int | None
    slack: float = 0.0

    @classmethod
    def judge(
        cls, matcher: Matcher, points: Array, found: Array, old: Array, own: Pose | None
    ) -> 'Rivals':
        """Rank the places that a search found, those of the last, and the filter's own."""
        kept = np.array([*([own] if own else []), *old]).reshape(-1, 3)
        poses = np.concatenate([matcher.climb(kept, points, _POLISH), found])
        scores, hits = matcher.evidence(poses, points)
        order = np.argsort(-scores, kind='stable')[: 8 * _CAPACITY]
        order = order[distinct(poses[order])][:_CAPACITY]
        index = None
        if own:
            same = np.flatnonzero(coincide(poses[order], poses[:1]))
            index = int(same[0]) if len(same) else len(order)
            order = order if len(same) else np.append(order, 0)
        if not len(order):
            return cls(poses, scores, hits, None)
        luck = math.sqrt(_LEAST_MISSES + len(points) - hits[order[0]])
        leads = (scores[order] - scores[order[0]]) / luck
        slack = hits[order[index]] - matcher.evidence(kept[:1], points)[1][0] if own else 0.0
        return cls(poses[order], leads, hits[order] / len(points), index, slack / len(points))

    def moved(self, step: Pose) -> 'Rivals':
        """Return them after the robot has made a step."""
        x, y, yaw = self.poses.T
        places = x + 1j * y + np.exp(1j * yaw) * complex(step.x, step.y)
        return self._replace(poses=np.column_stack([places.real, places.imag, yaw + step.yaw]))

    def winner(self, favour: Array) -> tuple[int, float]:
        """Return the best place once each has its favour added, and its lead over the next.

        Where a map draws some walls out of place, the right place has a shadow a step away. That
        casts little doubt on where the robot is, unless it is the filter's own.
        """
        standing = self.leads + favour
        best = int(standing.argmax())
        shadows = coincide(self.poses, self.poses[best : best + 1], _SHADOW)[:, 0]
        if self.own is not None:
            shadows[self.own] = False
        leads = (standing[best] - standing) * np.where(shadows, _SHADOW_LEAD, 1)
        return best, float(np.delete(leads, best).min(initial=math.inf))


NO_RIVALS = Rivals(np.empty((0, 3)), np.empty(0), np.empty(0), None)
