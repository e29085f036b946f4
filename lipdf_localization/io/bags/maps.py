"""The map that a bag holds."""

import collections
import itertools

from lipdf_localization.errors import InputError
from lipdf_localization.io.bags.reader import GRID, Bag, absolute, listed
from lipdf_localization.io.maps.grids import read_grid
from lipdf_localization.mcl.occupancy import OccupancyMap

_NOT_MAPS = ('costmap', 'mask', 'changes')  # In the names of the other grids of a Nav2 robot.


def read_bag_map(
    bag: Bag,
    topic: str = 'map',
    *,
    namespace: str = '',
    insist: bool = False,
    first_only: bool = False,
) -> tuple[OccupancyMap, str]:
    """Return the last map on a topic, and that topic; or raise `InputError`.

    Unless ``insist`` is set, the bag's only map stands in for a topic that it lacks.
    """
    present = bag.topics(GRID)
    wanted = absolute(topic, namespace)
    maps = [t for t in present if not any(word in t for word in _NOT_MAPS) and not insist]
    choices = (
        [t for t in present if t == wanted] or [t for t in maps if t.endswith(absolute(topic))]
    ) or maps
    if not choices:
        grids = f' on {wanted}, only grids on {listed(present)}' if present else ''
        raise InputError(f'{bag.path} holds no map (nav_msgs/OccupancyGrid){grids}')
    if len(choices) > 1:
        raise InputError(
            f'{bag.path} has maps on {listed(choices)}: choose with -p map_topic:={min(choices)}'
        )
    grids_in_order = (message for message in bag.messages(choices) if message.type == GRID)
    last = collections.deque(itertools.islice(grids_in_order, 1 if first_only else None), 1)
    try:
        if not last:
            raise InputError('it is damaged')
        return read_grid(last[0].content), choices[0]
    except InputError as error:
        raise InputError(f'cannot read the map on {choices[0]} in {bag.path}: {error}') from None
