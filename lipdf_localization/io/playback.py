"""Play a bag through the feed that the node uses."""

import logging
import math
import os
import re
from collections.abc import Collection, Iterator
from pathlib import Path

from lipdf_localization.errors import InputError
from lipdf_localization.io.bags import CLOUD, ODOMETRY, SCAN, TF, Bag, Message
from lipdf_localization.io.bags.layout import (
    check_frame_limit,
    find_layout,
    is_localization,
    is_static,
)
from lipdf_localization.mcl.feed import Feed, Reading
from lipdf_localization.mcl.feed.messages import frame_name, read_stamp, read_transform
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.robot_settings import RobotSettings
from lipdf_localization.mcl.scan import Scan

_logger = logging.getLogger(__name__)
_PATIENCE = 10.0  # Seconds. No robot is waiting for the answer, so late odometry is still used.
_LOOKAHEAD = 0.4  # Seconds of odometry that go with each scan, for its sweep and its timing.
_SELF_IMPOSED = 0.6  # Seconds that a scan may wait for that, which the node would not.
_DROPPED = 'dropped scan'


class NoUsableScanError(InputError):
    """A bag has scans, but the localizer can use none of them."""


class Playback:
    """Yields a `Reading` for each scan or cloud of a bag, or only its stamp if it was dropped.

    ``namespace`` and ``insisted`` are those of `find_layout`.

    Attributes
    ----------
    settings : RobotSettings
        With the topics and frames that were found.
    sensor_topics : list of str
    length : int
        The number of scans and clouds.
    has_returns : bool
        Whether any reading so far had a return within the range limits.
    """

    def __init__(
        self,
        bag: Bag,
        settings: RobotSettings,
        *,
        namespace: str = '',
        insisted: Collection[str] = (),
    ) -> None:
        self.settings, tf_topics, self._transforms = find_layout(
            bag, settings, namespace=namespace, insisted=insisted
        )
        settings = self.settings
        topics = settings.scan_topic, *settings.extra_scan_topics, *settings.cloud_topics
        self.sensor_topics = list(filter(None, topics))
        counts = bag.topics(SCAN) + bag.topics(CLOUD)
        self.length, self.has_returns = sum(counts[topic] for topic in self.sensor_topics), False
        self._bag, self._topics = bag, {*self.sensor_topics, *tf_topics}
        if not settings.laser_only:
            self._topics.add(settings.odom_topic)
        self._dropped: list[float] = []
        self._notices: dict[str, str] = {}
        self._previous = self._newest = self._longest_wait = 0.0
        self._readings = 0
        patience = max(_PATIENCE, settings.transform_tolerance)
        patient = self.settings.updated({'transform_tolerance': patience})
        self.feed = Feed(
            patient, self._transforms, on_drop=self._dropped.append, lookahead=_LOOKAHEAD
        )

    def __iter__(self) -> Iterator[Reading | float]:
        for message in self._bag.messages(self._topics):
            self._add(message)
            if self._dropped or self.feed.pending:
                yield from self._take(flush=False)
        yield from self._take(flush=True)

    def _add(self, message: Message) -> None:
        if message.type in (SCAN, CLOUD):
            self._previous, self._newest = self._newest, read_stamp(message.content.header)
            (self.feed.add_scan if message.type == SCAN else self.feed.add_cloud)(message.content)
        elif message.type == ODOMETRY:
            self.feed.add_odometry(message.content)
        elif message.type == TF and self._transforms:
            static = is_static(message.topic)
            for link in message.content.transforms:
                parent, child = frame_name(link.header.frame_id), link.child_frame_id
                try:
                    if not is_localization(parent, self.settings):
                        self._transforms.add(parent, child, read_transform(link), static=static)
                except InputError as error:
                    check_frame_limit(self._transforms, self._bag)
                    self._notices.setdefault('bad transform', f'ignored a transform: {error}')

    def _take(self, *, flush: bool) -> Iterator[Reading | float]:
        for reading in self.feed.take(flush=flush):
            yield from self._take_dropped()
            stamp = reading.scan.stamp
            if (
                self._readings
                and len(self.sensor_topics) == 1
                and self._previous > stamp + _SELF_IMPOSED
            ):
                self._longest_wait = max(self._longest_wait, self._newest - stamp)
            self.has_returns = self.has_returns or _has_returns(reading.scan, self.settings)
            self._readings += 1
            yield reading
        yield from self._take_dropped()
        self._notices = self.feed.take_notices() | self._notices

    def _take_dropped(self) -> list[float]:
        stamps = self._dropped.copy()
        self._dropped.clear()
        return stamps

    def report(self) -> None:
        """After playing, log each kind of trouble once; raise `InputError` if no scan was used."""
        notices = self._notices
        if not self.has_returns:
            raise NoUsableScanError(f'no scan of {self._bag.path} can be used: {self._cause()}')
        if _DROPPED in notices:
            notices[_DROPPED] += f' ({self.feed.dropped_scans} in all; each keeps the last pose)'
        if self._longest_wait > max(1.0, self.settings.transform_tolerance):
            notices['late odometry'] = (
                f'scans waited up to {self._longest_wait:.1f} s for odometry or transforms; the '
                'node drops those that wait longer than transform_tolerance'
            )
        if self._bag.undecodable:
            topics = ', '.join(sorted(self._bag.undecodable))
            notices['damage'] = f'skipped damaged messages on {topics}'
        for text in notices.values():
            _logger.warning('%s', text)

    def _cause(self) -> str:
        notices, is_refused = self._notices, self._readings == self.feed.refused_scans
        if not is_refused:
            return notices.get('empty band') or (
                'none has a return between its range_min and range_max, and between '
                'laser_min_range and laser_max_range'
            )
        kinds = ('bad scan', 'bad cloud') if self._readings else (_DROPPED,)
        causes = (*(notices[kind] for kind in kinds if kind in notices), *notices.values())
        return re.sub(r'^(dropped|following) [^:]*: ', '', next(iter(causes), 'none is decodable'))


def _has_returns(scan: Scan, settings: RobotSettings) -> bool:
    nearest = max(0.0, scan.range_min, settings.laser_min_range)
    limits = (limit for limit in (scan.range_max, settings.laser_max_range) if limit > 0)
    return bool(((scan.ranges > nearest) & (scan.ranges < min(limits, default=math.inf))).any())


def read_scans(
    path: str | os.PathLike[str], settings: RobotSettings | None = None
) -> Iterator[tuple[Scan, Pose | None]]:
    """Yield the arguments of `Localizer.update` for each usable scan of a bag."""
    with Bag(Path(os.path.expanduser(path))) as bag:
        playback = Playback(bag, settings or RobotSettings())
        yield from ((item.scan, item.odometry) for item in playback if isinstance(item, Reading))
        playback.report()
