"""Find which topics and frames of a bag are the robot's laser, odometry and base."""

import contextlib
import itertools
import logging
import posixpath
from collections.abc import Collection, Iterable
from typing import NamedTuple

from scipy.spatial.transform import Rotation

from lipdf_localization.errors import InputError
from lipdf_localization.io.bags.reader import ODOMETRY, SCAN, TF, Bag, absolute
from lipdf_localization.mcl.feed.frames import TransformTree
from lipdf_localization.mcl.feed.messages import frame_name, read_transform
from lipdf_localization.mcl.geometry.transform import Transform
from lipdf_localization.mcl.robot_settings import RobotSettings

_logger = logging.getLogger(__name__)
_SURVEYED_SCANS = 50
_SURVEYED_TRANSFORMS = 2000
_BASE_NAMES = ('base_footprint', 'base_link')
_MOUNT = ('laser_x', 'laser_y', 'laser_roll', 'laser_pitch', 'laser_yaw')


class Layout(NamedTuple):
    """Settings with the bag's own topics and frames, and TF as it stands before the first scan."""

    settings: RobotSettings
    tf_topics: list[str]
    transforms: TransformTree | None


def find_layout(
    bag: Bag,
    settings: RobotSettings,
    *,
    namespace: str = '',
    insisted: Collection[str] = (),
) -> Layout:
    """Match the settings to a bag, or raise `InputError` where that leaves doubt.

    A topic or frame that the bag lacks is replaced and logged, unless its parameter is in
    ``insisted``.
    """
    return _Survey(bag, settings, namespace, insisted).layout()


def is_static(topic: str) -> bool:
    """Return whether a TF topic carries static transforms."""
    return topic.endswith('_static')


class _Survey:
    def __init__(
        self, bag: Bag, settings: RobotSettings, namespace: str, insisted: Collection[str]
    ) -> None:
        self._bag, self._settings, self._insisted = bag, settings, insisted
        self._namespace = absolute(namespace)
        self._tree = TransformTree()
        self._moving: set[str] = set()  # Frames whose link to their parent is not static.

    def layout(self) -> Layout:
        scan_topics = self._scan_topics()
        lasers = [self._laser_frame(topic) for topic in scan_topics]
        tf_topics = self._tf_topics(scan_topics[0])
        self._read_transforms(tf_topics)
        topic = self._named_odometry(scan_topics[0])
        odom, base = self._frames(lasers[0], topic)
        is_guess = odom != frame_name(self._settings.odom_frame_id) and 'odom' not in odom.lower()
        if not topic and (not self._moves_in(odom, base) or (is_guess and self._has_topic())):
            topic = self._other_odometry(odom, base)
            odom, base = self._frames(lasers[0], topic)
        self._adopt('odom_topic', topic, 'TF')
        self._adopt('base_frame_id', base)
        self._adopt('odom_frame_id', odom)
        for laser in lasers:
            self._check_mount(base, laser)
        self._tree.clear()
        return Layout(self._settings, tf_topics, self._tree if self._tree.frames() else None)

    def _adopt(self, name: str, found: str, otherwise: str = '') -> None:
        given = getattr(self._settings, name)
        same = self._topic(given) if name.endswith('topic') else frame_name(given)
        if given and same != found:
            if name in self._insisted:
                raise InputError(
                    f'{name} is {given}, which {self._bag.path} lacks; it has {found or otherwise}'
                )
            _logger.info('%s %s is not in the bag: using %s', name, given, found or otherwise)
        self._settings = self._settings.updated({name: found})

    def _topic(self, name: str) -> str:
        return absolute(posixpath.join(self._namespace, name))

    def _scan_topics(self) -> list[str]:
        present = self._bag.topics(SCAN)
        if not present:
            others = _some(self._bag.topics())
            raise InputError(f'{self._bag.path} has no LaserScan messages (its topics: {others})')
        given = self._settings.scan_topic
        extra = [self._topic(name) for name in self._settings.extra_scan_topics]
        inside = [t for t in present if t.startswith(self._namespace.rstrip('/') + '/')]
        free = [t for t in inside if t not in extra] or inside or list(present)
        choices = (
            [t for t in present if t == self._topic(given)]
            or [t for t in free if t.endswith(absolute(given))]
            or [t for t in free if t == self._topic('scan')]
            or free
        )
        if len(choices) > 1:
            first, *rest = sorted(choices)
            raise InputError(
                f'{self._bag.path} has scans on {_some(choices)}: choose with '
                f'-p scan_topic:={first}, and add more lasers with '
                f'-p extra_scan_topics:=[{rest[0]}]'
            )
        self._adopt('scan_topic', choices[0])
        for topic in extra:
            if topic not in present:
                lack = f'extra_scan_topics names {topic}, which {self._bag.path} lacks'
                if 'extra_scan_topics' in self._insisted:
                    raise InputError(f'{lack}; it has {_some(present)}')
                _logger.info('%s', lack)
        topics = list(dict.fromkeys(choices + [t for t in extra if t in present]))
        self._settings = self._settings.updated({'extra_scan_topics': topics[1:]})
        return topics

    def _laser_frame(self, topic: str) -> str:
        scans = itertools.islice(self._bag.messages([topic]), _SURVEYED_SCANS)
        frames = [frame_name(scan.content.header.frame_id) for scan in scans if scan.type == SCAN]
        if not frames:
            raise InputError(f'no scan on {topic} in {self._bag.path} can be decoded')
        return max(frames, key=lambda frame: (bool(frame), frames.count(frame)))

    def _tf_topics(self, scan_topic: str) -> list[str]:
        """Robots that share a bag may each have a TF topic, with the same frames in it."""
        present = self._bag.topics(TF)
        usual = [t for t in present if posixpath.basename(t) in ('tf', 'tf_static')]
        own = [t for t in usual if _shares_namespace(t, scan_topic)]
        return own or usual or list(present)

    def _read_transforms(self, topics: list[str]) -> None:
        """Learn the tree. Static links count from the start, wherever they were recorded."""
        static = list(self._bag.messages([t for t in topics if is_static(t)]))
        moving = self._bag.messages([t for t in topics if not is_static(t)])
        for message in itertools.chain(
            itertools.islice(moving, _SURVEYED_TRANSFORMS), static[::-1]
        ):
            for link in getattr(message.content, 'transforms', ()):
                parent, child = frame_name(link.header.frame_id), frame_name(link.child_frame_id)
                if is_localization(parent, self._settings):
                    continue
                with contextlib.suppress(InputError):
                    fixed = is_static(message.topic)
                    self._tree.add(parent, child, read_transform(link), static=fixed)
                    (self._moving.discard if fixed else self._moving.add)(child)

    def _named_odometry(self, scan_topic: str) -> str:
        given, present = self._settings.odom_topic, self._bag.topics(ODOMETRY)
        if not given or self._topic(given) in present:
            return given and self._topic(given)
        beside = [
            t for t in present if t.endswith(absolute(given)) and _shares_namespace(t, scan_topic)
        ]
        return max(beside, key=len, default='')

    def _has_topic(self) -> bool:
        return bool(self._settings.odom_topic and self._bag.topics(ODOMETRY))

    def _other_odometry(self, odom: str, base: str) -> str:
        present = list(self._bag.topics(ODOMETRY))
        choices = [t for t in present if 'odom' in t.lower() and 'truth' not in t] or present
        if len(choices) == 1:
            return choices[0]
        if choices:
            raise InputError(
                f'{self._bag.path} has odometry on {_some(choices)}: choose with '
                f'-p odom_topic:={min(choices)}'
            )
        raise InputError(
            f'{self._bag.path} has no odometry: no Odometry messages, and no transform from '
            f'{odom} to {base} (its frames: {_some(self._tree.frames())})'
        )

    def _frames(self, laser: str, odom_topic: str) -> tuple[str, str]:
        """Return the odometry frame and the base frame."""
        first = next(self._bag.messages([odom_topic]), None)
        parent = child = ''
        if first and first.type == ODOMETRY:
            parent = frame_name(first.content.header.frame_id)
            child = frame_name(first.content.child_frame_id)
        base = self._base(laser, child)
        given = frame_name(self._settings.odom_frame_id)
        above = self._tree.ancestry(base)
        movers = [high for low, high in itertools.pairwise(above) if low in self._moving]
        # ROS 1 repeats fixed links on /tf, which makes parts of the robot look as if they moved.
        movers = [frame for frame in movers if not frame.endswith(_BASE_NAMES)]
        named = [frame for frame in above[1:] if 'odom' in frame.lower()]
        known = [f for f in (given, parent, *named, *movers[::-1]) if self._moves_in(f, base)]
        return next(filter(None, (*known, parent)), given), base

    def _base(self, laser: str, odometry_child: str) -> str:
        given = frame_name(self._settings.base_frame_id)
        frames = self._tree.frames()
        usual = [f for name in _BASE_NAMES for f in sorted(frames) if f.endswith(name)]
        above = self._tree.ancestry(laser)
        usual.sort(key=lambda frame: len(self._moving & {*self._tree.ancestry(frame)} - {*above}))
        driven = [frame for frame in above if frame in self._moving][-1:]
        choices = [f for f in (given, odometry_child, *usual, *driven) if f]
        linked = [f for f in choices if self._tree.ancestry(f)[-1] == above[-1]]
        if linked or len(above) > 1:
            return linked[0] if linked else above[-1]
        in_tf = [f for f in choices if f in frames]
        return next(filter(None, (*in_tf, odometry_child)), given)

    def _moves_in(self, odom: str, base: str) -> bool:
        above = self._tree.ancestry(base)
        beside = self._tree.ancestry(odom)
        return above[-1] == beside[-1] and bool(self._moving & (set(above) - set(beside)))

    def _check_mount(self, base: str, laser: str) -> None:
        tree = self._tree
        if not tree.frames() or tree.ancestry(base)[-1] == tree.ancestry(laser)[-1]:
            return
        lack = f'{self._bag.path} has no transform from {base} to the laser frame {laser!r}'
        x, y, *angles = (getattr(self._settings, name) for name in _MOUNT)
        if not (any((x, y, *angles)) or set(_MOUNT) & set(self._insisted)):
            raise InputError(
                f'{lack} (its frames: {_some(tree.frames())}); if /tf_static was not recorded, '
                "give the laser's place with -p laser_x:=X -p laser_y:=Y -p laser_yaw:=YAW"
            )
        if laser:
            _logger.info('%s: its place is taken from %s', lack, ', '.join(_MOUNT))
            rotation = Rotation.from_euler('xyz', angles).as_quat().tolist()
            tree.add(base, laser, Transform(x, y, 0.0, *rotation), static=True)


def is_localization(parent: str, settings: RobotSettings) -> bool:
    """Return whether a transform from this frame is the work of another localizer."""
    return frame_name(settings.global_frame_id) == parent != frame_name(settings.odom_frame_id)


def _shares_namespace(topic: str, scan_topic: str) -> bool:
    return scan_topic.startswith(posixpath.dirname(topic).rstrip('/') + '/')


def _some(names: Iterable[str]) -> str:
    ordered = sorted(names)
    return ', '.join(ordered[:12] + ['...'] * (len(ordered) > 12)) or 'none'
