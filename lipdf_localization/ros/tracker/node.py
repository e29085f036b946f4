"""``lipdf_tracker``: follow a coloured target in a camera's images."""

import logging
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from geometry_msgs.msg import Point, PointStamped
from rclpy.node import Node
from sensor_msgs.msg import Image, RegionOfInterest
from std_msgs.msg import Float32, Header

from lipdf_localization.arrays import Array
from lipdf_localization.backend import resolve_backend
from lipdf_localization.errors import InputError
from lipdf_localization.io.video import Video
from lipdf_localization.ros.common.node_parameters import NodeParameters, given_parameters
from lipdf_localization.ros.common.process import guarded, run_node
from lipdf_localization.ros.tracker.camera import Camera
from lipdf_localization.ros.tracker.images import image_message
from lipdf_localization.sim.video import SyntheticVideo
from lipdf_localization.tracking import Sighting, Tracker
from lipdf_localization.tracking.drawing import annotate
from lipdf_localization.tracking.settings import NODE_NAME, TrackerNodeSettings

_READ_ONLY = ('backend', 'transport', 'video', 'video_start')
_LONGEST_SKIP = 0.1  # Seconds of skipping frames in one go, so that a signal is not kept waiting.

_log = logging.getLogger(__package__)  # Its own name may be __main__.


class TrackerNode(Node):
    """Tracks in the images of a camera or a video, and publishes the result for each."""

    def __init__(self) -> None:
        super().__init__(NODE_NAME)
        given = given_parameters(self)
        if isinstance(given.get('box'), Sequence) and not isinstance(given['box'], str):
            given['box'] = ' '.join(map(str, given['box']))
        self._parameter_set = NodeParameters(
            self, TrackerNodeSettings(), self._reconfigure, read_only=_READ_ONLY, given=given
        )
        settings = self._parameter_set.settings
        self._tracker: Tracker | None = None
        self._frame: Array | None = None
        self._waiting_box: Sequence[float] = settings.box_numbers()
        self._box = self.create_publisher(RegionOfInterest, '~/box', 10)
        self._centre = self.create_publisher(PointStamped, '~/centre', 10)
        self._confidence = self.create_publisher(Float32, '~/confidence', 10)
        self._annotated = self.create_publisher(Image, '~/annotated', 1)
        video = _open_video(settings) if settings.video else None

        _log.info('Using the %s backend.', resolve_backend(settings.backend))
        self.create_subscription(RegionOfInterest, '~/target', self._take_target, 1)
        if video:
            frames = self._loop(video)
            self.create_timer(1 / video.rate, lambda: self._play(frames))
        else:
            Camera(self, settings.transport, self._take_frame)
        if not (self._waiting_box or isinstance(video, SyntheticVideo)):
            topic = self.resolve_topic_name('~/target')
            _log.info('No target yet: publish a RegionOfInterest on %s, or set box.', topic)

    def _reconfigure(self, settings: TrackerNodeSettings) -> None:
        if settings.box != self._parameter_set.settings.box:
            self._aim(settings.box_numbers(), settings)
        elif self._tracker and not self._tracker.sighting.lost:
            self._aim(self._tracker.sighting.box, settings)

    def _take_target(self, region: RegionOfInterest) -> None:
        with guarded('a target'):
            box = region.x_offset, region.y_offset, region.width, region.height
            self._aim(box, self._parameter_set.settings)

    def _aim(self, box: Sequence[float], settings: TrackerNodeSettings) -> None:
        """Track what a box holds in the latest frame, or in the first one if none has come."""
        if self._frame is None or not box:
            self._tracker, self._waiting_box = None, box
            return
        self._tracker = Tracker(self._frame, box, settings)
        _log.info('Tracking the box %.0f %.0f %.0f %.0f.', *self._tracker.sighting.box)

    def _take_frame(self, frame: Array, header: Header) -> None:
        if self._tracker:
            was_lost = self._tracker.sighting.lost
            if self._tracker.update(frame).lost != was_lost:
                _log.info('Found the target again.' if was_lost else 'Lost the target.')
        self._frame = frame
        if self._waiting_box:
            box, self._waiting_box = self._waiting_box, ()
            with guarded('a target'):
                self._aim(box, self._parameter_set.settings)
        sighting = self._tracker.sighting if self._tracker else None
        if sighting:
            self._publish(sighting, frame, header)
        if self._annotated.get_subscription_count():
            self._annotated.publish(image_message(annotate(frame, sighting), header))

    def _publish(self, sighting: Sighting, frame: Array, header: Header) -> None:
        self._confidence.publish(Float32(data=sighting.confidence))
        if sighting.lost:
            self._box.publish(RegionOfInterest())
            return
        x, y, width, height = sighting.box
        left, top = max(round(x), 0), max(round(y), 0)
        right = min(round(x + width), frame.shape[1])
        bottom = min(round(y + height), frame.shape[0])
        self._box.publish(
            RegionOfInterest(x_offset=left, y_offset=top, width=right - left, height=bottom - top)
        )
        x, y = sighting.box.centre
        self._centre.publish(PointStamped(header=header, point=Point(x=x, y=y)))

    def _loop(self, video: Video | SyntheticVideo) -> Iterator[Array | None]:
        """Yield a video's frames for ever, aiming anew in each round; None while it skips."""
        while True:
            settings = self._parameter_set.settings
            box: Sequence[float] = settings.box_numbers()
            if not box and isinstance(video, SyntheticVideo):
                box = video.box(settings.video_start)
            if box:
                self._tracker, self._waiting_box = None, box
            index, pause_at = 0, time.monotonic() + _LONGEST_SKIP
            for index, frame in enumerate(video):
                if index >= settings.video_start:
                    yield frame
                elif time.monotonic() > pause_at:
                    yield None
                    pause_at = time.monotonic() + _LONGEST_SKIP
            if index < settings.video_start:
                raise _past_the_end(settings)

    def _play(self, frames: Iterator[Array | None]) -> None:
        try:
            frame = next(frames)
        except (InputError, OSError) as error:
            _log.error('The video cannot go on: %s', error)
            raise SystemExit(2) from None
        if frame is not None:
            stamp = self.get_clock().now().to_msg()
            self._take_frame(frame, Header(stamp=stamp, frame_id='video'))


def _open_video(settings: TrackerNodeSettings) -> Video | SyntheticVideo:
    name = settings.video
    video = SyntheticVideo() if name == 'synthetic' else Video(Path(name).expanduser())
    next(iter(video))  # Refuses a file that does not decode.
    if video.length and settings.video_start >= video.length:
        raise _past_the_end(settings)
    return video


def _past_the_end(settings: TrackerNodeSettings) -> InputError:
    return InputError(
        f'parameter video_start, {settings.video_start}, is past the end of {settings.video}'
    )


def main() -> int:
    """Run the node, and return the exit status."""
    return run_node(TrackerNode)


if __name__ == '__main__':
    sys.exit(main())
