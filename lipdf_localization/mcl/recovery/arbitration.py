"""Let the map decide where the wheels and the laser disagree about a step."""

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.recovery.health import SCATTER, Health
from lipdf_localization.mcl.recovery.rivals import Rivals
from lipdf_localization.mcl.recovery.search import Search
from lipdf_localization.mcl.recovery.trust import CONFIRMING, GOOD

_TIE = 0.01  # Between two shares on walls: about one point.


def arbitrate(
    search: Search,
    points: Array,
    pose: Pose,
    others: list[Pose],
    health: Health,
    *,
    is_held_back: bool,
) -> Pose | None:
    """Return where a step ended, if the map favours another account than ``pose``.

    Parameters
    ----------
    others : list of Pose
        The wheels' account alone, or several after a long step.
    is_held_back : bool
        Whether the laser has fallen behind the wheels' account, which then wins a tie. A floor
        line or a companion is likelier than wheels that spin where the map cannot tell.
    """
    agreement = search.matcher.agreement
    hits = agreement(pose, points)[0]
    if is_held_back and agreement(others[-1], points)[0] >= max(hits - _TIE, CONFIRMING):
        return others[-1]
    if len(others) == 1 and not health.is_map_right:
        return None  # In short steps the laser is seldom wrong, and this map often is.
    if hits + SCATTER > 1:
        return None  # Nothing can be clearly better.
    found = search.around(points, others)
    best = Pose(*Rivals.judge(search.matcher, points, found, found[:0], pose).poses[0].tolist())
    return best if agreement(best, points)[0] >= max(GOOD, hits + SCATTER) else None
