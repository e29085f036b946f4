"""Videos with ground truth, and how well a track fits that truth."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.errors import InputError
from lipdf_localization.io.video import Video, read_boxes
from lipdf_localization.sim.video import SyntheticVideo
from lipdf_localization.tracking import Sighting

_VIDEO_SUFFIXES = ('.mp4', '.avi', '.mkv', '.mov', '.webm', '.mpg')


@dataclass(frozen=True)
class Clip:
    """Frames, and (N, 4) true boxes; a box that is NaN or empty marks a hidden target."""

    name: str
    frames: Sequence[Array]
    truth: Array

    @property
    def visible(self) -> Array:
        """Which frames show the target, (N,)."""
        return np.isfinite(self.truth).all(axis=1) & (self.truth[:, 2:] > 0).all(axis=1)

    def errors(self, sightings: Sequence[Sighting]) -> Array:
        """Return the (N,) distances from the true centres in pixels, NaN where hidden."""
        return np.where(self.visible, np.hypot(*self._offsets(sightings).T), np.nan)

    def inside(self, sightings: Sequence[Sighting]) -> Array:
        """Return the frames, (N,), whose estimated centre lies in the true box."""
        return self.visible & (np.abs(self._offsets(sightings)) <= self.truth[:, 2:] / 2).all(
            axis=1
        )

    def _offsets(self, sightings: Sequence[Sighting]) -> Array:
        return centres([sighting.box for sighting in sightings]) - centres(self.truth)


def centres(boxes: Array | Sequence[Sequence[float]]) -> Array:
    """Return the (N, 2) centres of (N, 4) boxes."""
    boxes = np.asarray(boxes)
    return boxes[:, :2] + boxes[:, 2:] / 2


def synthetic_clip(length: int, hidden: range, seed: int = 0) -> Clip:
    """Return the start of the synthetic scene."""
    video = SyntheticVideo(seed, length, hidden)
    truth = np.array([video.box(index) for index in range(length)])
    truth[list(hidden)] = np.nan
    return Clip('synthetic', list(video), truth)


def read_clip(folder: Path) -> Clip:
    """Read a folder with a ``groundtruth*.txt``, and a video file or images."""
    truths = sorted(folder.glob('groundtruth*.txt'))
    if not truths:
        raise InputError(f'{folder} is not a folder with a groundtruth.txt')
    truth = read_boxes(truths[0])
    files = sorted(path for path in folder.iterdir() if path.suffix.lower() in _VIDEO_SUFFIXES)
    clip = Clip(folder.resolve().name, list(Video(files[0] if files else folder)), truth)
    if len(clip.frames) != len(truth):
        raise InputError(f'{folder} has {len(clip.frames)} frames but {len(truth)} true boxes')
    if not (clip.visible[0] and clip.visible[1:].any()):
        raise InputError(f'{truths[0]} needs a box in its first line, and in a later one')
    if len({frame.shape for frame in clip.frames}) > 1:
        raise InputError(f'the images of {folder} differ in size')
    return clip
