"""The box passes to scenery or to a look-alike, and the tracker says so or avoids it."""

import cv2
import numpy as np
import pytest

from lipdf_localization.tracking import Tracker, TrackerSettings
from lipdf_localization.tracking.confidence.likeness import Shot, likeness
from support import seeds
from support.scenes import is_at

SIDE, ROW = 32, 90


def mottle(number, cells, size, low, high):
    values = seeds.rng(number).uniform(low, high, (cells, cells, 3)).astype(np.uint8)
    return cv2.resize(values, size)


def thing(number):
    """Return a reddish square: all have the same colours, each in a pattern of its own."""
    return mottle(number, 7, (SIDE, SIDE), (20, 20, 120), (90, 110, 255))


def frame(*placed):
    """Return a grey scene with each (x, picture) drawn over those before it."""
    image = mottle(0, 24, (320, 180), (110, 110, 110), (150, 150, 150))
    for x, picture in placed:
        image[ROW - SIDE // 2 : ROW + SIDE // 2, x - SIDE // 2 : x + SIDE // 2] = picture
    return image


def ellipse(x):
    return np.array([x, ROW, SIDE / 2, SIDE / 2])


def start(image, x, run=0, **values):
    settings = TrackerSettings(random_seed=seeds.seed(run), particles=600, **values)
    return Tracker(image, (x - SIDE / 2, ROW - SIDE / 2, SIDE, SIDE), settings)


def test_a_shot_tells_its_target_from_a_neighbour_and_not_from_a_twin():
    target, other = thing(1), thing(2)
    shot = Shot(frame((100, target), (160, other)), ellipse(100))
    later = frame((200, target), (60, other))
    assert likeness(later, ellipse(200), shot) > 2
    assert likeness(later, ellipse(60), shot) < 0.3
    twins = Shot(frame((100, target), (160, target)), ellipse(100))
    assert 0.3 < likeness(later, ellipse(200), twins) < 2


def test_scenery_beyond_a_shots_neighbourhood_is_found_at_its_own_place():
    image = frame((40, thing(1)), (280, thing(2)))
    shot = Shot(image, ellipse(40))
    assert (
        likeness(image, ellipse(280), shot, far=True) < 0.3 < likeness(image, ellipse(280), shot)
    )


def test_a_flat_box_proves_nothing():
    image = np.full((180, 320, 3), 90, np.uint8)
    assert likeness(image, ellipse(100), Shot(image, ellipse(150))) == pytest.approx(1)


@pytest.mark.parametrize('run', range(3))
def test_a_target_that_stays_behind_a_look_alike_is_reported_lost(run):
    target, post = thing(2 * run + 1), thing(2 * run + 2)
    frames = [frame((min(100 + step, 170), target), (170, post)) for step in range(130)]
    tracker = start(frames[0], 100, run)
    sightings = list(map(tracker.update, frames))
    assert all(is_at(sightings[step], 100 + step, ROW) for step in range(35))
    assert all(sighting.lost and sighting.confidence < 0.5 for sighting in sightings[110:])


@pytest.mark.parametrize('run', range(3))
def test_the_box_does_not_leave_with_a_look_alike_that_crosses_in_front(run):
    target, other = thing(2 * run + 1), thing(2 * run + 2)
    frames = [frame((150, target), (70 + 2 * step, other)) for step in range(100)]
    tracker = start(frames[0], 150, run)
    sightings = list(map(tracker.update, frames))
    assert all(is_at(sighting, 150, ROW) for sighting in sightings[85:])


def waits_for_a_hidden_target(run):
    target = thing(2 * run + 1)
    other = cv2.addWeighted(target, 0.5, thing(2 * run + 2), 0.5, 0)
    both, one = frame((150, target), (182, other)), frame((182, other))
    tracker = start(both, 150, run, jump_reach=1.5)
    for _ in range(20):
        tracker.update(both)
    sightings = [tracker.update(one) for _ in range(40)]
    leapt = any(is_at(sighting, 182, ROW, within=12) for sighting in sightings)
    return not leapt and is_at([tracker.update(both) for _ in range(5)][-1], 150, ROW)


def test_a_hidden_target_is_not_learnt_and_its_neighbour_is_not_leapt_to():
    # About one neighbour in fifteen is drawn so like the target that it passes for it.
    assert sum(map(waits_for_a_hidden_target, range(5))) >= 3


def test_a_caller_may_reuse_its_frame():
    target, other = thing(1), thing(2)
    frames = [frame((150, target), (70 + 2 * step, other)) for step in range(70)]
    expected = list(map(start(frames[0], 150).update, frames))
    buffer = frames[0].copy()
    tracker = start(buffer, 150)
    for image, sighting in zip(frames, expected, strict=True):
        buffer[:] = image
        assert tracker.update(buffer) == sighting
