"""Odometry at a scan's stamp, from the odometry topic or, while that is silent, from TF."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from lipdf_localization.errors import InputError
from lipdf_localization.mcl.feed.frames import Link, Route, TransformTree
from lipdf_localization.mcl.feed.messages import frame_name, read_pose
from lipdf_localization.mcl.geometry.transform import CLOCK_JUMP, History, Transform
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.robot_settings import RobotSettings

HOLD = 0.3  # Seconds for which the first or last sample stands in for a missing one.
_LONG_GAP = 1.0  # Seconds without a message, across which TF is trusted rather than a guess.


class TopicSource:
    """The base's pose according to ``nav_msgs/Odometry`` messages about one pair of frames."""

    def __init__(
        self, frames: tuple[str, str], base: str, transforms: TransformTree | None
    ) -> None:
        self.frames = frames
        self.history = History()
        self._offset = Link(transforms, frames[1] or base, base)

    def knows_base(self, stamp: float) -> bool:
        """Return whether the base's place in the messages' child frame is known."""
        return self._offset.at(stamp) is not None

    def at(self, stamp: float) -> Transform | None:
        """Return the base in the odometry frame at a time."""
        return self._of_base(self.history.at(stamp))

    def newest(self) -> Transform | None:
        """Return the latest sample."""
        return self._of_base(self.history.samples[-1]) if self.history.samples else None

    def nearest(self, stamp: float) -> Transform | None:
        """Return the sample that is nearest to a time outside the history."""
        samples = self.history.samples
        return self._of_base(samples[0]) if samples and stamp < samples[0].stamp else self.newest()

    def period(self) -> float:
        """Return the seconds between samples."""
        return self.history.period()

    def excerpt(self, start: float, end: float) -> Route:
        """Return a copy of the part between two times."""
        part = self.history.excerpt(start, end)
        offset = self._offset.at(part.samples[-1].stamp) if part.samples else None
        return Route([], [offset, part] if offset else [part])

    def _of_base(self, sample: Transform | None) -> Transform | None:
        offset = sample and self._offset.at(sample.stamp)
        return sample.compose(offset) if sample and offset else sample


class TfSource:
    """The base's pose according to TF."""

    def __init__(self, odom: str, base: str, transforms: TransformTree | None) -> None:
        self.frames = odom, base
        self._transforms = transforms

    def at(self, stamp: float | None) -> Transform | None:
        """Return the base in the odometry frame at a time."""
        return None if self._transforms is None else self._transforms.lookup(*self.frames, stamp)

    def newest(self) -> Transform | None:
        """Return the latest sample."""
        return self.at(None)

    def nearest(self, stamp: float) -> Transform | None:
        """Return the latest sample, the only one that TF gives without its exact time."""
        return self.at(None)

    def period(self) -> float:
        """Return the seconds between samples; infinite for a user's stand-in for the tree."""
        tree = self._transforms
        return tree.period(*self.frames) if isinstance(tree, TransformTree) else math.inf

    def excerpt(self, start: float, end: float) -> 'Route | TfSource':
        """Return a copy of the part between two times; of such a stand-in, no copy."""
        tree = self._transforms
        return tree.excerpt(*self.frames, start, end) if isinstance(tree, TransformTree) else self


Source = TopicSource | TfSource


class Sample(NamedTuple):
    """What one source said of the base at a scan's stamp."""

    source: Source
    stamp: float
    transform: Transform


class Odometry:
    """Chooses the source for each scan, and joins what the sources say into one path.

    Each step of the path is measured by a single source, so that a change of source, of frames
    or of clock never looks like motion.
    """

    def __init__(
        self,
        settings: RobotSettings,
        transforms: TransformTree | None,
        notify: Callable[[str, str], None],
    ) -> None:
        self._transforms, self._notify = transforms, notify
        self._patience = settings.transform_tolerance
        self._last: Sample | None = None
        self._path_end: Pose | None = None
        self._shift: Pose | None = None  # From the source's frame to the path's, if they differ.
        self._start(settings)

    def configure(self, settings: RobotSettings) -> None:
        """Follow changed frames or patience."""
        self._patience = settings.transform_tolerance
        if _frames(settings) != self.tf.frames:
            self._start(settings)

    def _start(self, settings: RobotSettings) -> None:
        odom, base = _frames(settings)
        self.tf = TfSource(odom, base, self._transforms)
        self.topic = TopicSource((odom, base), base, self._transforms)
        self._last = None

    @property
    def source(self) -> Source | None:
        """The source of the last step."""
        return self._last.source if self._last else None

    def add(self, message: Any) -> None:
        """Store a ``nav_msgs/Odometry``, or raise `InputError`."""
        sample = read_pose(message)
        frames = frame_name(message.header.frame_id), frame_name(message.child_frame_id)
        if frames != self.topic.frames:
            samples = self.topic.history.samples
            if samples and abs(sample.stamp - samples[-1].stamp) <= CLOCK_JUMP:
                raise InputError(
                    'it is from {!r} to {!r} while the others are from {!r} to {!r}; do two '
                    'nodes publish on this topic?'.format(*frames, *self.topic.frames)
                )
            self.topic = TopicSource(frames, self.tf.frames[1], self._transforms)
        self.topic.history.add(sample)

    def find(self, stamp: float, *, overdue: bool) -> Sample | None:
        """Return the odometry for a scan, or None if it should wait or, when overdue, go."""
        topic = self.topic
        if topic.history.samples:
            found = topic.at(stamp)
            if found and self._topic_must_guess(stamp):
                if exact := self.tf.at(stamp):
                    return Sample(self.tf, stamp, exact)
                if self.source is self.tf and not overdue:
                    return None
            if found and self._topic_is_usable(stamp, overdue):
                return Sample(topic, stamp, found)
            lead = stamp - topic.history.samples[-1].stamp
            expected = self.source is topic or lead <= self._patience
            linked = self.source is topic or topic.knows_base(stamp)
            if not overdue and lead > 0 and expected and linked:
                return None
        if found := self.tf.at(stamp):
            return Sample(self.tf, stamp, found)
        for source in (topic, self.tf):
            near = source.nearest(stamp)
            if near is None or abs(near.stamp - stamp) > HOLD:
                continue
            hopeless = overdue or near.stamp > stamp  # No earlier sample will come.
            if hopeless and (source is self.tf or self._topic_is_usable(stamp, overdue)):
                return Sample(source, stamp, near)
        return None

    def began_between(self, stamp: float, later: float) -> bool:
        """Return whether odometry set in after one scan, and so is of use only to later ones."""
        sources = self.topic, self.tf
        newest = filter(None, (source.newest() for source in sources))
        return any(stamp < sample.stamp - HOLD <= later for sample in newest) and not any(
            source.at(stamp) for source in sources
        )

    def _topic_must_guess(self, stamp: float) -> bool:
        """Return whether the topic's step to a stamp would begin or end in a long silence."""
        ends = (self._last.stamp, stamp) if self._last and self.source is self.tf else (stamp,)
        return max(map(self.topic.history.gap_at, ends)) > _LONG_GAP

    def _topic_is_usable(self, stamp: float, overdue: bool) -> bool:
        if self.source is self.topic or self.topic.knows_base(stamp):
            return True
        if not overdue and self._transforms is not None:
            return False
        if self.tf.at(stamp):
            return False
        self._notify(
            'odometry frame',
            f'the odometry is of frame {self.topic.frames[1]}, and no transform leads from there '
            f'to {self.tf.frames[1]}, so they are taken to be the same; check base_frame_id',
        )
        return True

    def advance(self, sample: Sample, *, restart: bool) -> Pose:
        """Extend the path to a sample and return its end; after a restart, by no motion."""
        last, pose = self._last, sample.transform.planar()
        if self._path_end and (restart or last is None or last.source is not sample.source):
            step = Pose() if restart or last is None else _step_between(last, sample)
            self._shift = self._path_end.compose(step).compose(pose.inverse())
        self._last = sample
        self._path_end = self.on_path(sample.transform)
        return self._path_end

    def on_path(self, transform: Transform) -> Pose:
        """Return a sample of the current source in the frame of the path."""
        pose = transform.planar()
        return self._shift.compose(pose) if self._shift else pose

    def in_odom_frame(self, sample: Sample) -> Transform:
        """Return the base in ``odom_frame_id`` as TF has it, which may not be as the topic has."""
        if sample.source is self.tf:
            return sample.transform
        if found := self.tf.at(sample.stamp):
            return found
        latest = self.tf.newest()
        if latest is None:
            return sample.transform
        # TF is a moment behind the topic, which therefore supplies the rest of the way.
        then = sample.source.at(latest.stamp) or sample.source.nearest(latest.stamp)
        return latest.compose(then.inverse().compose(sample.transform)) if then else latest


def _frames(settings: RobotSettings) -> tuple[str, str]:
    return frame_name(settings.odom_frame_id), frame_name(settings.base_frame_id)


def _step_between(last: Sample, new: Sample) -> Pose:
    """Return the motion between samples of two sources, as one of them alone measured it."""
    if start := new.source.at(last.stamp):
        return start.planar().step_to(new.transform.planar())
    if end := last.source.at(new.stamp):
        return last.transform.planar().step_to(end.planar())
    return Pose()
