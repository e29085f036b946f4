"""A cloud gives the same scan in any layout, and a malformed one is refused by name."""

import array
import dataclasses
import math
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lipdf_localization.mcl import Localizer, OccupancyMap, Pose
from lipdf_localization.mcl.feed import Feed
from lipdf_localization.mcl.feed.points import MAX_POINTS, TIME_FIELDS
from lipdf_localization.mcl.robot_settings import RobotSettings
from support import bags
from support.clouds import DATATYPES, XYZ, cloud
from support.seeds import rng, seed

STAMP = 1.7e9 + 0.25
ANGLES = np.linspace(-3.1, 3.1, 90)
RANGES = 3 + np.sin(2 * ANGLES)
TIMES = np.linspace(0.0, 0.1, 90)
# The floor, a wall within the band, and the ceiling.
POINTS = np.array(
    [
        np.column_stack([reach * np.cos(ANGLES), reach * np.sin(ANGLES), np.full(90, height)])
        for reach, height in ((RANGES / 2, 0.0), (RANGES, 0.4), (RANGES / 3, 2.5))
    ]
)


def read(message, **values):
    feed = Feed(RobotSettings(laser_only=True, base_height=0.0, **values))
    feed.add_cloud(message)
    (reading,) = feed.take()
    return reading.scan, feed.take_notices().get('bad cloud')


def assert_is_the_wall(scan):
    np.testing.assert_allclose([scan.ranges, scan.angles], [RANGES, ANGLES], atol=1e-5)


@st.composite
def layouts(draw):
    """Fields in any order, of any width and byte order, with gaps and strangers between them."""
    floats, order = st.sampled_from(['f4', 'f8']), draw(st.sampled_from('<>'))
    kinds = {name: draw(floats) for name in 'xyz'} | {'ring': draw(st.sampled_from(DATATYPES))}
    kinds[draw(st.sampled_from(TIME_FIELDS))] = draw(st.sampled_from(DATATYPES[4:]))
    names, offsets, end = draw(st.permutations(list(kinds))), [], 0
    for name in names:
        offsets.append(end + draw(st.integers(0, 3)))
        end = offsets[-1] + int(kinds[name][1])
    formats = [order + kinds[name] for name in names]
    size = end + draw(st.integers(0, 5))
    return np.dtype({'names': names, 'formats': formats, 'offsets': offsets, 'itemsize': size})


@given(
    layouts(),
    st.sampled_from([(3, 90), (1, 270), (270, 1)]),
    st.integers(0, 9),
    st.sampled_from(['auto', 'numpy']),
)
def test_every_layout_gives_the_same_scan(layout, shape, padding, backend):
    times = dict.fromkeys(TIME_FIELDS, np.tile(1e9 * TIMES, 3).reshape(shape))
    message = cloud(STAMP, POINTS.reshape(*shape, 3), 'lidar', layout, padding, **times)
    scan, refusal = read(message, backend=backend)
    assert (refusal, scan.stamp, scan.frame) == (None, STAMP, 'lidar')
    assert_is_the_wall(scan)
    np.testing.assert_allclose(scan.times, TIMES, atol=1e-6)


@pytest.mark.parametrize(
    ('kind', 'values', 'expected'),
    [
        ('f4', TIMES, TIMES),
        ('f4', TIMES - 0.1, TIMES - 0.1),
        ('f4', 1e3 * TIMES, TIMES),
        ('u2', 1e5 * TIMES * 5, TIMES / 2),
        ('u4', 1e6 * TIMES, TIMES),
        ('u4', 1e9 * TIMES, TIMES),
        ('f8', STAMP + TIMES, TIMES),
        ('f8', STAMP + TIMES - 0.1, TIMES - 0.1),
        ('f8', 1e9 * (STAMP + TIMES), TIMES),
        ('u8', 1e9 * (STAMP + TIMES), TIMES),
        ('f4', STAMP + TIMES, None),  # Too coarse to say anything.
        ('f4', 0 * TIMES, None),
        ('f4', np.where(TIMES > 0.05, np.nan, TIMES), None),
    ],
)
def test_times_are_read_in_any_unit_relative_or_absolute(kind, values, expected):
    scan, _ = read(cloud(STAMP, POINTS, layout=[*XYZ.descr, ('t', kind)], t=values))
    assert_is_the_wall(scan)
    assert scan.times is None if expected is None else np.allclose(scan.times, expected, atol=2e-6)


@pytest.mark.parametrize(('kind', 'unit'), [('f8', 1.0), ('u8', 1e-9)])
def test_times_by_the_sensors_own_clock_count_from_the_stamp(kind, unit):
    times = (4321.0 + TIMES) / unit
    scan, _ = read(cloud(STAMP, POINTS, layout=[*XYZ.descr, ('t', kind)], t=times))
    np.testing.assert_allclose(scan.times, TIMES, atol=0.002)


@pytest.mark.parametrize('nothing', [math.nan, math.inf, 0.0])
def test_points_without_a_return_count_for_nothing_nor_do_their_times(nothing):
    points = np.concatenate([POINTS, np.full((4, 90, 3), nothing)])
    times = np.concatenate([np.tile(STAMP + TIMES, (3, 1)), np.zeros((4, 90))])
    scan, _ = read(cloud(STAMP, points, layout=[*XYZ.descr, ('time', 'f8')], time=times))
    assert_is_the_wall(scan)
    np.testing.assert_allclose(scan.times, TIMES, atol=1e-6)


@pytest.mark.parametrize('container', [bytes, memoryview, list, lambda b: array.array('B', b)])
def test_any_kind_of_buffer_is_read(container):
    message = cloud(STAMP, POINTS)
    message.data = container(message.data.tobytes())
    assert_is_the_wall(read(message)[0])


@pytest.mark.parametrize('row_step', [0, 90, 3 * 90 * 12])
def test_a_wrong_row_step_is_forgiven_where_the_size_leaves_no_doubt(row_step):
    assert_is_the_wall(read(dataclasses.replace(cloud(STAMP, POINTS), row_step=row_step))[0])


def test_a_cloud_without_z_is_planar():
    assert_is_the_wall(read(cloud(STAMP, POINTS[1], layout=XYZ.descr[:2]))[0])


def test_the_buffer_is_not_copied():
    pytest.importorskip('lipdf_localization.mcl.kernels')
    message = cloud(STAMP, np.tile(POINTS, (1000, 1, 1)))
    read(message)
    tracemalloc.start()
    scan, _ = read(message)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_is_the_wall(scan)
    assert peak < len(message.data) / 10


def changed(message, field=None, **changes):
    if field is None:
        return dataclasses.replace(message, **changes)
    fields = list(message.fields)
    fields[field] = dataclasses.replace(fields[field], **changes)
    return dataclasses.replace(message, fields=fields)


@pytest.mark.parametrize(
    ('changes', 'cause'),
    [
        ({'field': 0, 'name': 'east'}, "no field x, only ['east', 'y', 'z']"),
        ({'fields': []}, 'no field x'),
        ({'field': 2, 'offset': 9}, 'field z ends at byte 13, past its point_step of 12'),
        ({'point_step': 0}, 'past its point_step of 0'),
        ({'field': 1, 'offset': 2}, 'field y overlaps another'),
        ({'field': 1, 'datatype': 3}, 'field y has datatype 3, which is not FLOAT32 or FLOAT64'),
        ({'data': np.zeros(3239, np.uint8)}, 'short: 3,239 bytes where 3,240 are needed'),
        ({'data': b''}, 'short: 0 bytes'),
        ({'width': 91}, "row_step of 1080 is less than a row's 1092 bytes"),
        ({'width': MAX_POINTS}, 'the limit is 10,000,000'),
    ],
)
def test_a_malformed_cloud_is_refused_by_name(changes, cause):
    scan, refusal = read(changed(cloud(STAMP, POINTS), **changes))
    assert cause in refusal
    assert (scan.stamp, len(scan.ranges)) == (STAMP, 0)


def test_a_cloud_without_points_is_no_fault():
    scan, refusal = read(cloud(STAMP, np.empty((0, 3))))
    assert (len(scan.ranges), refusal) == (0, None)


def room_cloud(stamp):
    ranges, angles = bags.room_ranges(bags.true_pose(stamp)), np.arange(120) * math.tau / 120
    wall = np.column_stack([-ranges * np.cos(angles), -ranges * np.sin(angles), 0 * angles + 0.4])
    return cloud(stamp, [wall * (0.5, 0.5, 0), wall], layout=[*XYZ.descr, ('t', 'u4')], t=0)


COUNTS = st.integers(0, 130) | st.sampled_from([1920, 2**32 - 1])
FAULTS = st.fixed_dictionaries(
    {},
    optional={
        **dict.fromkeys(('height', 'width', 'point_step', 'row_step'), COUNTS),
        'is_bigendian': st.just(True),
        'data': st.binary(max_size=40)
        | st.integers(0, 99).map(lambda n: rng(n).bytes(2 * 120 * 16)),
    },
) | st.fixed_dictionaries(
    {'field': st.integers(0, 3)},
    optional={'name': st.sampled_from(['', 'x', 'T']), 'offset': COUNTS, 'datatype': COUNTS},
)


@settings(max_examples=40)
@given(st.lists(FAULTS, min_size=1, max_size=4))
def test_tracking_goes_on_after_any_clouds(faults):
    values = RobotSettings(random_seed=seed(1), base_height=0.0)
    room = OccupancyMap(bags.room_cells(), 0.05, Pose(-0.025, -0.025, 0.0))
    feed, localizer = Feed(values), Localizer(room, values)
    feed.set_initial_pose(bags.START)
    for stamp, fault in zip(bags.stamps(25), [{}] * 3 + faults + [{}] * 25, strict=False):
        refused = feed.refused_scans
        feed.add_odometry(bags.odometry(stamp, bags.wheel_pose(stamp)))
        feed.add_cloud(changed(room_cloud(stamp), **fault))
        (estimate,) = [feed.update(localizer, reading) for reading in feed.take(flush=True)]
        assert ('bad cloud' in feed.take_notices()) == (feed.refused_scans > refused)
        assert np.isfinite(estimate.covariance).all()
    assert estimate.pose.distance_to(bags.true_pose(stamp)) < 0.06
