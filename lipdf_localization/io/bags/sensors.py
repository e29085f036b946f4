"""Choose among a bag's scan and cloud topics, so that each sensor counts once."""

import itertools
import logging
from collections.abc import Collection
from typing import NamedTuple

from lipdf_localization.errors import InputError
from lipdf_localization.io.bags.reader import CLOUD, SCAN, Bag, absolute, listed
from lipdf_localization.mcl.feed.messages import frame_name
from lipdf_localization.mcl.robot_settings import RobotSettings

_logger = logging.getLogger(__name__)
_SURVEYED = {SCAN: 50, CLOUD: 3}  # Messages.
_NO_LIDAR = ('radar', 'sonar', 'map', 'particle', 'voxel')  # In the name of a cloud's topic.


class Sensor(NamedTuple):
    """A topic, the type and frame of its messages, and the most rays or points in one."""

    topic: str
    type: str
    frame: str
    size: int


class SensorChoice:
    """Matches ``scan_topic``, ``extra_scan_topics`` and ``cloud_topics`` to a bag."""

    def __init__(
        self, bag: Bag, settings: RobotSettings, namespace: str, insisted: Collection[str]
    ) -> None:
        self._bag, self._settings = bag, settings
        self._namespace, self._insisted = namespace, insisted

    def sensors(self) -> tuple[list[Sensor], bool]:
        """Return the sensors, and whether they are clouds that no parameter named."""
        scans, clouds = self._bag.topics(SCAN), self._bag.topics(CLOUD)
        if not (scans or clouds):
            raise InputError(
                f'{self._bag.path} has no LaserScan or PointCloud2 messages '
                f'(its topics: {listed(self._bag.topics())})'
            )
        given = self._settings.scan_topic and absolute(self._settings.scan_topic, self._namespace)
        named = self._named('cloud_topics', clouds)
        extra = self._named('extra_scan_topics', scans)
        first: list[str] = []
        if given in clouds:
            named.insert(0, given)
        elif given and 'scan_topic' in self._insisted and given not in scans:
            others = listed([*scans, *clouds])
            raise InputError(
                f'scan_topic is {self._settings.scan_topic}, which {self._bag.path} lacks; it '
                f'has {others}'
            )
        elif given in scans:
            first = [given]
        elif scans and not named and (given or not (clouds or extra)):
            first = [self._other_scans(list(scans), extra)]
        lasers = [self._survey(topic, SCAN) for topic in dict.fromkeys(first + extra)]
        if lasers and clouds and not named:
            _logger.info(
                'using the scans alone; if the clouds on %s are of another sensor, add it with '
                '-p cloud_topics:=[%s]',
                *(listed(clouds), min(clouds)),
            )
        if not (lasers or named):
            return self._own_clouds(list(clouds)), True
        chosen = [self._survey(topic, CLOUD) for topic in dict.fromkeys(named)]
        return [*(laser for laser in lasers if not self._repeats(laser, chosen)), *chosen], False

    def _named(self, parameter: str, present: Collection[str]) -> list[str]:
        names = filter(None, getattr(self._settings, parameter))
        topics = [absolute(name, self._namespace) for name in names]
        for topic in topics:
            if topic not in present:
                lack = f'{parameter} names {topic}, which {self._bag.path} lacks'
                if parameter in self._insisted:
                    raise InputError(f'{lack}; it has {listed(present)}')
                _logger.info('%s', lack)
        return [topic for topic in topics if topic in present]

    def _inside(self, topics: list[str]) -> list[str]:
        return [t for t in topics if t.startswith(absolute(self._namespace).rstrip('/') + '/')]

    def _other_scans(self, present: list[str], extra: list[str]) -> str:
        given, inside = self._settings.scan_topic, self._inside(present)
        free = [t for t in inside if t not in extra] or inside or present
        first, *rest = choices = sorted(
            [t for t in free if t.endswith(absolute(given))]
            or [t for t in free if t == absolute('scan', self._namespace)]
            or free
        )
        if rest:
            raise InputError(
                f'{self._bag.path} has scans on {listed(choices)}: choose with '
                f'-p scan_topic:={first}, and add more lasers with '
                f'-p extra_scan_topics:=[{rest[0]}]'
            )
        _logger.info('scan_topic %s is not in the bag: using %s', given, first)
        return first

    def _own_clouds(self, present: list[str]) -> list[Sensor]:
        """Return the fullest cloud of each frame; the others were made from it."""
        topics = self._inside(present) or present
        topics = [t for t in topics if not any(w in t.lower() for w in _NO_LIDAR)] or topics
        clouds = sorted((self._survey(t, CLOUD) for t in sorted(topics)), key=lambda c: -c.size)
        world = frame_name(self._settings.global_frame_id)
        clouds = [cloud for cloud in clouds if cloud.frame != world] or clouds
        raw = [c for c in clouds if 'odom' not in c.frame and not _is_base(c.frame)] or clouds[:1]
        return list({cloud.frame: cloud for cloud in raw[::-1]}.values())[::-1]

    def _repeats(self, laser: Sensor, clouds: list[Sensor]) -> bool:
        twin = next((cloud for cloud in clouds if cloud.frame == laser.frame), None)
        if twin and not {'scan_topic', 'extra_scan_topics'} & set(self._insisted):
            _logger.info('leaving out %s, since %s has the same sensor', laser.topic, twin.topic)
            return True
        return False

    def _survey(self, topic: str, kind: str) -> Sensor:
        frames, size = [], 0
        for _, found, content in itertools.islice(self._bag.messages([topic]), _SURVEYED[kind]):
            if found == kind:
                frames.append(frame_name(content.header.frame_id))
                points = len(content.ranges) if kind == SCAN else content.width * content.height
                size = max(size, points)
        if not frames:
            raise InputError(f'no scan on {topic} in {self._bag.path} can be decoded')
        return Sensor(topic, kind, max(frames, key=lambda f: (bool(f), frames.count(f))), size)


def _is_base(frame: str) -> bool:
    return frame.endswith(('base_footprint', 'base_link'))
