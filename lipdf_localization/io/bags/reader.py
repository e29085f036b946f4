"""Read scans, clouds, odometry, transforms and maps from ROS 2 and ROS 1 bags, without ROS."""

import contextlib
import functools
import posixpath
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from lipdf_localization.io.bags.archives import unzipped
from lipdf_localization.io.bags.files import BagFile, find_files
from lipdf_localization.io.bags.salvage import MAX_CHUNK_BYTES, ZSTD, zstd

SCAN = 'sensor_msgs/msg/LaserScan'
CLOUD = 'sensor_msgs/msg/PointCloud2'
GRID = 'nav_msgs/msg/OccupancyGrid'
ODOMETRY = 'nav_msgs/msg/Odometry'
TF = 'tf2_msgs/msg/TFMessage'

_TYPES = (SCAN, CLOUD, GRID, ODOMETRY, TF)
_OLDER_TYPES = {'tf/msg/tfMessage': TF}


class Message(NamedTuple):
    """A message whose ``content`` has the fields of its ROS 2 type."""

    topic: str
    type: str
    content: Any


class Bag:
    """A bag's folder, one of its files or a ZIP archive of it; use it in a ``with`` statement.

    Attributes
    ----------
    undecodable : set of str
        The topics on which a message had to be skipped.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.undecodable: set[str] = set()
        with contextlib.ExitStack() as stack:
            files = find_files(unzipped(path, stack))
            self._files = [BagFile(file, stack) for file in files]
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
        """Yield the messages of the known types on some topics, in the order of recording."""
        for file in self._files:
            decode = _decoder(file.is_ros1)
            names = {
                (topic, stored): (absolute(topic), kind)
                for topic, stored in file.counts
                if absolute(topic) in topics
                and (kind := _OLDER_TYPES.get(stored, stored)) in _TYPES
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


def absolute(topic: str, namespace: str = '') -> str:
    """Return a topic's name with one leading slash; a relative one lies in ``namespace``."""
    return '/' + '/'.join(filter(None, posixpath.join(namespace, topic).split('/')))


def listed(names: Iterable[str]) -> str:
    """Return the first dozen names of topics or frames, for a message."""
    ordered = sorted(names)
    return ', '.join(ordered[:12] + ['...'] * (len(ordered) > 12)) or 'none'


@functools.cache
def _decoder(ros1: bool) -> Callable[[bytes, str], Any]:
    """These types have never changed, so a bag need not carry their definitions."""
    if not ros1:
        return get_typestore(Stores.ROS2_HUMBLE).deserialize_cdr
    store = get_typestore(Stores.ROS1_NOETIC)
    store.register(get_types_from_msg('geometry_msgs/TransformStamped[] transforms', TF))
    return store.deserialize_ros1
