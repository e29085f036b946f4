"""The defaults on public videos, and on variations that they were not made for."""

import cv2
import numpy as np
import pytest

from lipdf_localization.cli.bench.tracker import read_clip
from lipdf_localization.experiments.tracking.clips import Clip
from lipdf_localization.experiments.tracking.trials import follow, score
from lipdf_localization.tracking import Tracker, TrackerSettings
from support.data import shared


@pytest.fixture(scope='module', params=['ball1', 'crossing'])
def clip(request):
    return read_clip(shared(f'video/{request.param}'))


def scored(clip, seeds, **values):
    trackers = {
        seed: Tracker(clip.frames[0], clip.truth[0], TrackerSettings(random_seed=seed, **values))
        for seed in range(seeds)
    }
    return score(clip, list(follow(trackers, clip.frames).values()))


def test_lipdf_stays_in_the_box_and_near_directs_error(clip):
    lipdf, direct = scored(clip, 5), scored(clip, 1, weight_update='direct')
    assert lipdf['inside'] >= 0.95
    assert lipdf['error_px'] <= 1.1 * direct['error_px']


def halved(frames, truth):
    return [cv2.pyrDown(frame) for frame in frames], truth / 2


def loose_box(frames, truth):
    truth = truth.copy()
    truth[0] += np.tile(truth[0, 2:], 2) * (-0.15, -0.1, 0.25, 0.25)
    return frames, truth


def shaken(frames, truth):
    shifts = np.random.default_rng(0).integers(-6, 7, (len(frames), 2))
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
