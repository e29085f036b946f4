"""Play a bag through the feed that the node uses."""

import logging
import os
from collections.abc import Collection, Iterator
from pathlib import Path

from lipdf_localization.errors import InputError
from lipdf_localization.io.bags import ODOMETRY, SCAN, Bag, Message
from lipdf_localization.io.bags.layout import find_layout, is_localization, is_static
from lipdf_localization.mcl.feed import Feed, Reading
from lipdf_localization.mcl.feed.messages import frame_name, read_stamp, read_transform
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.robot_settings import RobotSettings
from lipdf_localization.mcl.scan import Scan

_logger = logging.getLogger(__name__)
_PATIENCE = 10.0  # Seconds. No robot is waiting for the answer, so late odometry is still used.
_DROPPED = 'dropped scan'


class Playback:
    """Yields a `Reading` for each scan of a bag, or its stamp alone if it had to be dropped.

    ``namespace`` and ``insisted`` are those of `find_layout`.

    Attributes
    ----------
    settings : RobotSettings
        With the topics and frames that were found.
    length : int
        The number of scans.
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
        scan_topics = [self.settings.scan_topic, *self.settings.extra_scan_topics]
        self.length = sum(bag.topics(SCAN)[topic] for topic in scan_topics)
        self._bag, self._topics = bag, {*scan_topics, self.settings.odom_topic, *tf_topics}
        self._dropped: list[float] = []
        self._notices: dict[str, str] = {}
        self._newest = self._longest_wait = 0.0
        self._readings = 0
        patience = max(_PATIENCE, settings.transform_tolerance)
        patient = self.settings.updated({'transform_tolerance': patience})
        self.feed = Feed(patient, self._transforms, on_drop=self._dropped.append)

    def __iter__(self) -> Iterator[Reading | float]:
        for message in self._bag.messages(self._topics):
            self._add(message)
            if self._dropped or self.feed.pending:
                yield from self._take(flush=False)
        yield from self._take(flush=True)

    def _add(self, message: Message) -> None:
        if message.type == SCAN:
            self._newest = read_stamp(message.content.header)
            self.feed.add_scan(message.content)
        elif message.type == ODOMETRY:
            self.feed.add_odometry(message.content)
        elif self._transforms:
            static = is_static(message.topic)
            for link in message.content.transforms:
                parent, child = frame_name(link.header.frame_id), link.child_frame_id
                try:
                    if not is_localization(parent, self.settings):
                        self._transforms.add(parent, child, read_transform(link), static=static)
                except InputError as error:
                    self._notices.setdefault('bad transform', f'ignored a transform: {error}')

    def _take(self, *, flush: bool) -> Iterator[Reading | float]:
        for reading in self.feed.take(flush=flush):
            yield from self._take_dropped()
            if self._readings and not self.settings.extra_scan_topics:
                self._longest_wait = max(self._longest_wait, self._newest - reading.scan.stamp)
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
        if not self._readings:
            cause = notices.get(_DROPPED) or next(iter(notices.values()), 'none can be decoded')
            cause = cause.removeprefix('dropped a scan: ')
            raise InputError(f'no scan of {self._bag.path} can be used: {cause}')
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


def read_scans(
    path: str | os.PathLike[str], settings: RobotSettings | None = None
) -> Iterator[tuple[Scan, Pose]]:
    """Yield the arguments of `Localizer.update` for each usable scan of a bag."""
    with Bag(Path(path)) as bag:
        playback = Playback(bag, settings or RobotSettings())
        yield from ((item.scan, item.odometry) for item in playback if isinstance(item, Reading))
        playback.report()
