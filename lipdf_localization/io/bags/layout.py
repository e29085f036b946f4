"""Find which topics and frames of a bag are the robot's sensors, odometry and base."""

import contextlib
import itertools
import logging
import posixpath
from collections.abc import Collection
from typing import NamedTuple

from scipy.spatial.transform import Rotation

from lipdf_localization.errors import InputError
from lipdf_localization.io.bags.reader import CLOUD, ODOMETRY, SCAN, TF, Bag, absolute, listed
from lipdf_localization.io.bags.sensors import Sensor, SensorChoice
from lipdf_localization.mcl.feed.frames import MAX_FRAMES, TransformTree
from lipdf_localization.mcl.feed.messages import frame_name, read_transform
from lipdf_localization.mcl.geometry.transform import Transform
from lipdf_localization.mcl.robot_settings import RobotSettings

_logger = logging.getLogger(__name__)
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


def check_frame_limit(tree: TransformTree, bag: Bag) -> None:
    """Raise `InputError` if a tree is full, since the frames that it lacks may be the robot's."""
    if len(tree.frames()) > MAX_FRAMES:
        raise InputError(f'the TF of {bag.path} has more than {MAX_FRAMES:,} frames, the limit')


class _Survey:
    def __init__(
        self, bag: Bag, settings: RobotSettings, namespace: str, insisted: Collection[str]
    ) -> None:
        self._bag, self._settings, self._insisted = bag, settings, insisted
        self._namespace = absolute(namespace)
        self._tree = TransformTree()
        self._moving: set[str] = set()  # Frames whose link to their parent is not static.

    def layout(self) -> Layout:
        choice = SensorChoice(self._bag, self._settings, self._namespace, self._insisted)
        sensors, guessed = choice.sensors()
        tf_topics = self._tf_topics(sensors[0].topic)
        self._read_transforms(tf_topics)
        sensors = self._placed(sensors) if guessed else sensors
        self._adopt_sensors(sensors, guessed=guessed)
        odom, base = self._adopt_odometry(sensors[0])
        self._adopt('base_frame_id', base)
        self._adopt('odom_frame_id', odom)
        for sensor in sensors:
            if sensor.type == SCAN or sensor.frame != odom:
                self._check_mount(base, sensor.frame)
        self._tree.clear()
        return Layout(self._settings, tf_topics, self._tree if self._tree.frames() else None)

    def _adopt_odometry(self, sensor: Sensor) -> tuple[str, str]:
        """Choose a topic, TF or the laser alone; return the odometry frame and the base frame."""
        given = frame_name(self._settings.odom_frame_id)
        if self._settings.laser_only:
            return given, self._base(sensor.frame, '')
        topic = self._named_odometry(sensor.topic)
        odom, base = self._frames(sensor.frame, topic)
        is_guess = odom != given and 'odom' not in odom.lower()
        if not topic and (not self._moves_in(odom, base) or (is_guess and self._has_topic())):
            topic = self._other_odometry()
            if not topic:
                self._go_without_odometry(odom, base)
                return given, base
            odom, base = self._frames(sensor.frame, topic)
        self._adopt('odom_topic', topic, 'TF')
        return odom, base

    def _go_without_odometry(self, odom: str, base: str) -> None:
        lack = f'has no odometry (no Odometry messages, and no transform from {odom} to {base})'
        if 'laser_only' in self._insisted:
            raise InputError(f'{self._bag.path} {lack}, and laser_only is false')
        if 'odom_topic' in self._insisted:
            self._adopt('odom_topic', '', 'no odometry')
        _logger.warning('the bag %s: using the laser alone, as laser_only does', lack)
        self._settings = self._settings.updated({'laser_only': True})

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
        return absolute(name, self._namespace)

    def _adopt_sensors(self, sensors: list[Sensor], *, guessed: bool) -> None:
        scans, clouds = ([s.topic for s in sensors if s.type == kind] for kind in (SCAN, CLOUD))
        if guessed:
            _logger.info('there are no scans to use: using the point clouds on %s', listed(clouds))
        self._settings = self._settings.updated(
            {
                'scan_topic': scans[0] if scans else '',
                'extra_scan_topics': scans[1:],
                'cloud_topics': clouds,
            }
        )

    def _placed(self, sensors: list[Sensor]) -> list[Sensor]:
        """Of sensors that nobody asked for, return those that one robot's TF can place."""
        roots = [self._tree.ancestry(sensor.frame)[-1] for sensor in sensors]
        base = self._tree.ancestry(frame_name(self._settings.base_frame_id))[-1]
        in_tf = [root for root in roots if root in self._tree.frames()]
        chosen = base if base in roots else (in_tf or roots)[0]
        return [sensor for sensor, root in zip(sensors, roots, strict=True) if root == chosen]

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
                    continue
                check_frame_limit(self._tree, self._bag)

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

    def _other_odometry(self) -> str:
        present = list(self._bag.topics(ODOMETRY))
        choices = [t for t in present if 'odom' in t.lower() and 'truth' not in t] or present
        if len(choices) > 1:
            raise InputError(
                f'{self._bag.path} has odometry on {listed(choices)}: choose with '
                f'-p odom_topic:={min(choices)}'
            )
        return choices[0] if choices else ''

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
        return next(filter(None, (*in_tf, odometry_child)), laser if laser in frames else given)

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
                f'{lack} (its frames: {listed(tree.frames())}); if /tf_static was not recorded, '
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
