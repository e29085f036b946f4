import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lipdf_localization.errors import InputError
from lipdf_localization.experiments.tracking.clips import synthetic_clip
from lipdf_localization.sim.video import SyntheticVideo
from lipdf_localization.tracking import Tracker, TrackerSettings
from lipdf_localization.tracking.settings import PAPER
from support import seeds
from support.scenes import BLUE, RADIUS, box_at, is_at, scene

SEEDED = TrackerSettings(random_seed=seeds.seed())


def start(*others, **values):
    return Tracker(scene((60, 90), *others), box_at(60, 90), SEEDED.updated(values))


def show(tracker, frame, times):
    return [tracker.update(frame) for _ in range(times)][-1]


@pytest.mark.parametrize('backend', ['auto', 'numpy'])
@pytest.mark.parametrize('weight_update', ['lipdf', 'direct'])
def test_it_follows_a_bounce(weight_update, backend):
    tracker = start(weight_update=weight_update, backend=backend, redetect=False)
    for x in (70, 85, 105, 125, 105, 85, 70):
        assert is_at(tracker.update(scene((x, 90))), x, 90)


@pytest.mark.parametrize('weight_update', ['lipdf', 'direct'])
def test_the_papers_constants_follow_a_slow_target(weight_update):
    tracker = start(**PAPER, weight_update=weight_update)
    sightings = [tracker.update(scene((60 + step / 2, 90))) for step in range(60)]
    assert is_at(sightings[-1], 90, 90, within=6)


@pytest.mark.parametrize('last', [12, 36])
def test_the_size_follows_the_target(last):
    tracker = Tracker(scene((120, 90, 20)), box_at(120, 90, 20), SEEDED)
    for radius in np.geomspace(20, last, 50):
        box = tracker.update(scene((120, 90, radius))).box
    assert box[2:] == pytest.approx([2 * last, 2 * last], rel=0.15)


def test_a_seed_repeats_a_run_and_none_does_not():
    frame = scene((65, 92))
    frames = [frame] * 10 + [scene()] * 5 + [scene((200, 40))] * 3
    assert list(map(start().update, frames)) == list(map(start().update, frames))
    assert start(random_seed=-1).update(frame) != start(random_seed=-1).update(frame)


def hide(seed, hides_at):
    """Return whether the ball is reported lost while it is hidden, and then found."""
    returns = hides_at + 30
    clip = synthetic_clip(returns + 15, range(hides_at, returns), seeds.seed(seed))
    tracker = Tracker(clip.frames[0], clip.truth[0], SEEDED)
    sightings = [tracker.sighting, *map(tracker.update, clip.frames[1:])]
    lost = np.array([sighting.lost for sighting in sightings])
    followed = clip.inside(sightings) & ~lost
    assert followed[:hides_at].all()
    return lost[hides_at + 4 : returns].all(), followed[returns + 9 :].all()


def test_a_target_hidden_for_30_frames_is_lost_and_mostly_found_within_10():
    # The scenes have patches of the ball's colour. Rarely it vanishes on one, which keeps the box.
    # One time in ten it returns turned, with no clear lead over them.
    lost, found = np.sum([hide(seed, 20 + 5 * seed) for seed in range(7)], axis=0)
    assert lost >= 5
    assert found >= 3


@pytest.mark.parametrize('seed', range(4))
def test_the_edges_around_a_resting_target_do_not_stand_in_for_it(seed):
    with_ball, without = (SyntheticVideo(seeds.seed(seed), hidden=range(n)) for n in (0, 99))
    tracker = Tracker(with_ball.frame(60), with_ball.box(60), SEEDED)
    show(tracker, with_ball.frame(60), 20)
    assert show(tracker, without.frame(60), 5).lost


def test_a_target_that_leaves_is_found_where_it_enters():
    tracker = start()
    for x in range(50, -60, -10):
        sighting = tracker.update(scene((x, 90)))
    assert sighting.lost
    assert is_at(tracker.update(scene((215, 30))), 215, 30)


def test_without_redetect_a_far_return_stays_lost():
    tracker = start(redetect=False)
    show(tracker, scene(), 5)
    assert show(tracker, scene((215, 30)), 2).lost


@pytest.mark.parametrize('other', [(190, 40), (190, 40, RADIUS, BLUE)], ids=['twin', 'blue'])
def test_something_else_is_not_taken_for_the_hidden_target(other):
    tracker = start(other)
    show(tracker, scene((60, 90), other), 3)
    assert show(tracker, scene(other), 10).lost
    assert is_at(show(tracker, scene((62, 90), other), 5), 62, 90)


def test_it_holds_when_the_light_halves():
    tracker = start()
    show(tracker, scene((60, 90)), 5)
    for x in range(60, 100, 4):
        assert is_at(tracker.update(scene((x, 90)) // 2), x, 90)


def test_grey_frames():
    first, second = (cv2.cvtColor(scene((x, 90)), cv2.COLOR_BGR2GRAY) for x in (60, 68))
    assert is_at(Tracker(first, box_at(60, 90), SEEDED).update(second), 68, 90)


def test_a_change_of_size_is_said_and_the_box_follows(caplog):
    sighting = start().update(scene((120, 180, 24), size=(480, 360)))
    assert 'changed from 240 x 180 to 480 x 360' in caplog.text
    assert is_at(sighting, 120, 180)
    assert sighting.box.width == pytest.approx(48, rel=0.1)


@pytest.mark.parametrize(
    ('box', 'cause'),
    [
        ((10, 10, 0, 20), 'is empty'),
        ((10, 10, 20, -5), 'is empty'),
        ((240, 10, 20, 20), 'outside the 240 x 180 image'),
        ((-30, -30, 20, 20), 'outside'),
        ((10, np.nan, 20, 20), 'not finite'),
        ((10, 10, 20), 'four numbers'),
    ],
)
def test_a_bad_box_is_refused(box, cause):
    with pytest.raises(InputError, match=cause):
        Tracker(scene(), box)


@pytest.mark.parametrize(
    'frame', [None, np.zeros((9, 9, 3)), np.zeros((9, 9, 2), np.uint8), np.zeros((0, 9), np.uint8)]
)
def test_a_bad_frame_is_refused_and_changes_nothing(frame):
    tracker = start()
    with pytest.raises(InputError, match='a frame'):
        tracker.update(frame)
    assert tracker.update(scene((63, 90))) == start().update(scene((63, 90)))


SIZES = st.tuples(st.integers(2, 90), st.integers(2, 90))


@settings(max_examples=30)
@given(SIZES, SIZES, SIZES, st.sampled_from([1, 256]), st.sampled_from([{}, PAPER]))
def test_any_shapes_give_finite_boxes(shape, next_shape, box_size, levels, values):
    rng = seeds.rng(0)
    first, *frames = (
        rng.integers(0, levels, (*size, 3), dtype=np.uint8)[::-1]
        for size in (shape, shape, shape, next_shape, next_shape, next_shape)
    )
    tracker = Tracker(first, (0, 0, *box_size), SEEDED.updated({**values, 'particles': 50}))
    for frame in frames:
        box, confidence, _ = tracker.update(frame)
        assert 0 <= confidence <= 1
        assert np.isfinite(box).all()
        assert min(box[2:]) > 0
