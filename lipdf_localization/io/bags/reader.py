"""Read scans, odometry and transforms from ROS 2 and ROS 1 bags, without ROS."""

import contextlib
import functools
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from lipdf_localization.io.bags.files import BagFile, find_files
from lipdf_localization.io.bags.salvage import MAX_CHUNK_BYTES, ZSTD, zstd

SCAN = 'sensor_msgs/msg/LaserScan'
ODOMETRY = 'nav_msgs/msg/Odometry'
TF = 'tf2_msgs/msg/TFMessage'

_OLDER_TYPES = {'tf/msg/tfMessage': TF}


class Message(NamedTuple):
    """A message whose ``content`` has the fields of its ROS 2 type."""

    topic: str
    type: str
    content: Any


class Bag:
    """A bag's folder or one of its files; use it in a ``with`` statement.

    Attributes
    ----------
    undecodable : set of str
        The topics on which a message had to be skipped.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.undecodable: set[str] = set()
        with contextlib.ExitStack() as stack:
            self._files = [BagFile(file, stack) for file in find_files(path)]
            self._stack = stack.pop_all()

    def __enter__(self) -> 'Bag':
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def topics(self, kind: str | None = None) -> Counter[str]:
        """Return how many messages each topic has, of one type or of any."""
        counts: Counter[str] = Counter()
        for file in self._files:
            for (topic, stored), count in file.counts.items():
                if count and kind in (None, _OLDER_TYPES.get(stored, stored)):
                    counts[absolute(topic)] += count
        return counts

    def messages(self, topics: Collection[str]) -> Iterator[Message]:
        """Yield the scans, odometry and transforms on some topics, in the order of recording."""
        for file in self._files:
            decode = _decoder(file.is_ros1)
            names = {
                (topic, stored): (absolute(topic), kind)
                for topic, stored in file.counts
                if absolute(topic) in topics
                and (kind := _OLDER_TYPES.get(stored, stored)) in (SCAN, ODOMETRY, TF)
            }
            for record in file.records(names) if names else ():
                topic, kind = names[record.topic, record.type]
                try:
                    data = record.data
                    if not file.is_ros1 and data[:4] == ZSTD:
                        data = zstd.ZstdDecompressor().decompress(data, MAX_CHUNK_BYTES)
                    content = decode(data, kind)
                except Exception:  # Generated decoders answer damage with many kinds of error.
                    self.undecodable.add(topic)
                    continue
                yield Message(topic, kind, content)


def absolute(topic: str) -> str:
    """Return a topic's name with one leading slash."""
    return '/' + '/'.join(filter(None, topic.split('/')))


@functools.cache
def _decoder(ros1: bool) -> Callable[[bytes, str], Any]:
    """The three types have never changed, so a bag need not carry their definitions."""
    if not ros1:
        return get_typestore(Stores.ROS2_HUMBLE).deserialize_cdr
    store = get_typestore(Stores.ROS1_NOETIC)
    store.register(get_types_from_msg('geometry_msgs/TransformStamped[] transforms', TF))
    return store.deserialize_ros1
