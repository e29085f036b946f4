"""The defaults on public videos, and on variations that they were not made for."""

import itertools
import math

import cv2
import numpy as np
import pytest

from lipdf_localization.cli.bench.tracker import read_clip
from lipdf_localization.experiments.tracking.clips import Clip
from lipdf_localization.experiments.tracking.trials import follow, score
from lipdf_localization.io.video import Video
from lipdf_localization.tracking import Tracker, TrackerSettings
from support import seeds
from support.data import shared


@pytest.fixture(scope='module', params=['ball1', 'crossing'])
def clip(request):
    return read_clip(shared(f'video/{request.param}'))


def scored(clip, runs, **values):
    trackers = {
        seed: Tracker(
            clip.frames[0], clip.truth[0], TrackerSettings(random_seed=seeds.seed(seed), **values)
        )
        for seed in range(runs)
    }
    return score(clip, list(follow(trackers, clip.frames).values()))


def test_lipdf_stays_in_the_box_and_near_directs_error(clip):
    lipdf, direct = scored(clip, 3), scored(clip, 3, weight_update='direct', particles=700)
    assert lipdf['inside'] >= 0.95
    assert lipdf['error_px'] <= 1.1 * direct['error_px']


def test_the_helicopter_is_followed_or_reported_lost():
    frames = itertools.islice(Video(shared('video/helicopter/Second.mp4')), 80, None)
    settings = TrackerSettings(random_seed=seeds.seed())
    tracker = Tracker(next(frames), (160, 74, 48, 46), settings)
    sightings = [tracker.sighting, *map(tracker.update, frames)]
    assert not any(sighting.lost for sighting in sightings[:480])  # Before the sky.
    # A model-labelled centre, once it has sunk past the trees to the lawn.
    assert sightings[770].lost or math.dist(sightings[770].box.centre, (204, 151)) < 20


def halved(frames, truth):
    return [cv2.pyrDown(frame) for frame in frames], truth / 2


def loose_box(frames, truth):
    truth = truth.copy()
    truth[0] += np.tile(truth[0, 2:], 2) * (-0.15, -0.1, 0.25, 0.25)
    return frames, truth


def shaken(frames, truth):
    shifts = seeds.rng(0).integers(-6, 7, (len(frames), 2))
    frames = [np.roll(f, shift[::-1], (0, 1)) for f, shift in zip(frames, shifts, strict=True)]
    return frames, truth + np.pad(shifts, ((0, 0), (0, 2)))


def changing_light(frames, truth):
    gains = 1 + 0.4 * np.sin(np.arange(len(frames)) / 12)
    return [cv2.convertScaleAbs(f, alpha=g) for f, g in zip(frames, gains, strict=True)], truth


def grey(frames, truth):
    return [cv2.cvtColor(frame, cv2.COLOR_BGR2GRAY) for frame in frames], truth


def every_second_frame(frames, truth):
    return frames[::2], truth[::2]


def backwards(frames, truth):
    return frames[::-1], truth[::-1]


def late_start(frames, truth):
    return frames[45:], truth[45:]


@pytest.mark.parametrize(
    'vary',
    [halved, loose_box, shaken, changing_light, grey, every_second_frame, backwards, late_start],
)
def test_variations(clip, vary):
    assert scored(Clip(clip.name, *vary(clip.frames, clip.truth)), 1)['inside'] >= 0.95
