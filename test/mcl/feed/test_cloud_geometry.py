"""Clouds become the outline of the walls, however the sensor, the base and the frame lie."""

import functools
import math

import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

from lipdf_localization.io.bags import CLOUD, Bag
from lipdf_localization.mcl import Pose
from lipdf_localization.mcl.feed import Feed
from lipdf_localization.mcl.feed.cloud_sensor import MAX_WAITING_BYTES
from lipdf_localization.mcl.feed.frames import TransformTree
from lipdf_localization.mcl.feed.messages import read_transform
from lipdf_localization.mcl.geometry.transform import Transform
from lipdf_localization.mcl.robot_settings import RobotSettings
from lipdf_localization.sim.settings import SimSettings
from lipdf_localization.sim.simulation import Simulation
from support import bags, clouds, halls
from support.clouds import cloud
from support.data import shared
from support.seeds import rng, seed

ANGLES = np.linspace(-3.1, 3.1, 200)
BASE = 'base_footprint'


def ring(radius, height):
    return np.column_stack([radius * np.cos(ANGLES), radius * np.sin(ANGLES), 0 * ANGLES + height])


WALL = ring(3.0, 0.4)
FLOOR = np.concatenate([ring(radius, 0.0) for radius in (1.0, 1.5, 2.0, 2.5)])
ROOM = np.concatenate([FLOOR, WALL, ring(2.0, 0.9), ring(1.0, 2.5)])


def place(x=0.0, y=0.0, z=0.0, angles=(0, 0, 0)):
    return Transform(x, y, z, *Rotation.from_euler('xyz', angles, degrees=True).as_quat())


def seen_from(frame, points):
    return Rotation.from_quat(frame[3:7]).inv().apply(points - frame[:3])


def feed_with(links=None, **values):
    tree = None if links is None else TransformTree()
    for (parent, child), transform in (links or {}).items():
        tree.add(parent, child, transform, static=True)
    return Feed(RobotSettings(**{'laser_only': True} | values), tree)


def scan_of(feed, points, frame='lidar', stamp=10.0):
    feed.add_cloud(cloud(stamp, points, frame))
    (reading,) = feed.take()
    return reading.scan


def assert_outline(scan, expected=WALL):
    ends = scan.end_points()
    assert len(ends) == len(expected)
    assert cKDTree(expected[:, :2]).query(ends)[0].max() < 1e-4
    assert (np.diff(scan.angles) > 0).all()


@pytest.mark.parametrize(
    'angles', [(0, 0, 0), (0, 25, 40), (180, 0, 0), (-90, 0, -90), (0, 90, 0)]
)
def test_a_sensor_may_be_tilted_upside_down_or_optical(angles):
    sensor = place(0.2, -0.1, 0.5, angles)
    scan = scan_of(feed_with({(BASE, 'lidar'): sensor}), seen_from(sensor, ROOM))
    assert_outline(scan)
    assert scan.mount[:2] == (0.2, -0.1)


@pytest.mark.parametrize(
    ('frame', 'angles', 'values'),
    [
        ('lidar', (180, 0, 90), {'laser_roll': math.pi, 'laser_yaw': math.pi / 2}),
        ('camera_optical_frame', (-90, 0, -90), {}),
        ('camera_optical_frame', (-120, 0, -90), {'laser_pitch': math.pi / 6}),
        ('optical', (-90, 0, -90), {'laser_roll': -math.pi / 2, 'laser_yaw': -math.pi / 2}),
    ],
)
def test_without_tf_the_parameters_turn_the_sensor_and_the_floor_is_found(frame, angles, values):
    points = seen_from(place(0.2, 0.0, 0.7, angles), ROOM)
    assert_outline(scan_of(feed_with(laser_x=0.2, **values), points, frame))


@pytest.mark.parametrize('told_by', ['parameter', 'tf', 'cloud'])
def test_the_base_need_not_be_on_the_floor(told_by):
    links = {('r1/base_link', 'lidar'): place(z=0.1)}
    if told_by == 'tf':
        links['r1/base_footprint', 'r1/base_link'] = place(z=0.5)
    height = 0.5 if told_by == 'parameter' else -1.0
    feed = feed_with(links, base_frame_id='r1/base_link', base_height=height)
    points = ROOM if told_by == 'cloud' else ROOM[len(FLOOR) :]
    assert_outline(scan_of(feed, points - (0, 0, 0.6)))


def test_reflections_under_a_glossy_floor_do_not_lower_it():
    mirrored = ring(3.0, -rng().uniform(0.05, 1.5, len(ANGLES)))
    assert_outline(scan_of(feed_with(), np.concatenate([ROOM, mirrored]) - (0, 0, 0.6)))


@pytest.mark.parametrize('sensor', ['rings', 'dome', 'depth_camera'])
def test_simulated_clouds_end_on_the_walls_with_the_floor_left_to_be_found(sensor):
    world, _ = halls.hall(seed())
    gaps = ndimage.distance_transform_edt(world.cells == 0) * world.resolution
    robot = Simulation(world, SimSettings(seed(), sensor=sensor, rate=2, sensor_height=0.6))
    mount = robot.depth_sensor.place._replace(z=0.1)
    feed = feed_with({('base_link', robot.depth_sensor.frame): mount}, base_frame_id='base_link')
    found, counts = [], []
    for _ in range(12):
        truth = robot.step().truth
        feed.add_cloud(clouds.simulated(robot.cloud()))
        (reading,) = feed.take()
        columns, rows = world.to_cells(truth.transform(reading.scan.end_points())).astype(int).T
        found.extend(gaps[rows, columns])
        counts.append(len(rows))
    assert np.median(counts) > 50
    assert np.mean(np.array(found) < 0.1) > 0.97


def test_the_band_follows_its_parameters_and_an_empty_one_is_explained():
    feed = feed_with(base_height=0.0, cloud_min_height=0.7, cloud_max_height=1.0)
    assert_outline(scan_of(feed, ROOM), ring(2.0, 0.9))
    feed.configure(RobotSettings(laser_only=True, base_height=0.0, cloud_max_height=0.2))
    assert not len(scan_of(feed, ROOM, stamp=10.1).ranges)
    assert 'from 0.15 to 0.2 m above the floor' in feed.take_notices()['empty band']


def test_the_robots_own_body_hides_no_wall_given_a_minimum_range():
    points = np.concatenate([ROOM, ring(0.3, 0.3)])
    assert_outline(scan_of(feed_with(), points), ring(0.3, 0.3))
    assert_outline(scan_of(feed_with(laser_min_range=0.4), points))


def test_noise_does_not_draw_a_dense_wall_nearer():
    noisy = [ring(rng(row).normal(3.0, 0.03, 200), 0.2 + row / 150) for row in range(50)]
    scan = scan_of(feed_with(base_height=0.0), noisy)
    assert scan.ranges.mean() == pytest.approx(3.0, abs=0.003)  # The nearest point is 7 cm short.


@pytest.mark.parametrize('height', [-0.2, 0.05, 1.9])
def test_a_planar_cloud_passes_at_any_height(height):
    feed = feed_with(
        {(BASE, 'lidar'): place(z=height), (BASE, 'leaning'): place(angles=(0, 9, 0))}
    )
    assert_outline(scan_of(feed, ring(3.0, 0.0)))
    assert_outline(scan_of(feed, ring(3.0, height + 0.04 * (ANGLES > 0)), BASE))
    assert len(scan_of(feed, ring(3.0, 0.0), 'leaning').ranges) == len(ANGLES)


def test_a_view_of_nothing_but_floor_or_wall_is_not_planar():
    camera = place(z=0.4, angles=(-90, 0, -90))
    feed = feed_with({(BASE, 'camera'): camera})
    assert not len(scan_of(feed, seen_from(camera, FLOOR), 'camera').ranges)
    across, up = np.meshgrid(np.linspace(-1, 1, 50), np.linspace(0.7, 2, 20))
    high_wall = np.column_stack([np.full(1000, 2.0), across.flat, up.flat])
    assert not len(scan_of(feed, seen_from(camera, high_wall), 'camera', 10.1).ranges)


@pytest.mark.parametrize('frame', ['odom', 'site'])
@pytest.mark.parametrize('points', [ROOM, ring(3.0, 0.09)])
def test_a_cloud_in_a_fixed_frame_waits_for_the_odometry_of_its_stamp(frame, points):
    tree, site = TransformTree(), place(4.0, 0.0, 0.0, (0, 0, 70))
    tree.add('site', 'odom', site, static=True)
    feed = Feed(RobotSettings(), tree)
    tree.add('odom', BASE, Transform.from_pose(Pose(300.0, 2.0, 1.0), 10.0))
    base = Transform.from_pose(Pose(300.05, 2.0, 1.05))
    base = base if frame == 'odom' else site.compose(base)
    feed.add_cloud(cloud(10.05, seen_from(base.inverse(), points), frame))
    assert not list(feed.take())
    tree.add('odom', BASE, Transform.from_pose(Pose(300.1, 2.0, 1.1), 10.1))
    (reading,) = feed.take()
    assert_outline(reading.scan)


@pytest.mark.parametrize(
    ('frame', 'cause'), [('map', 'presumes the pose'), ('odom', 'turn laser_only off')]
)
def test_a_frame_that_cannot_be_tied_to_the_robot_is_named(frame, cause):
    feed = feed_with()
    feed.add_cloud(cloud(10.0, ROOM, frame))
    assert not list(feed.take(flush=True))
    assert cause in ' '.join(feed.take_notices().values())
    assert feed.dropped_scans == 1


def test_a_cloud_and_a_laser_take_turns_by_their_stamps():
    feed = feed_with()
    for stamp in (10.0, 10.1):
        feed.add_cloud(cloud(stamp + 0.05, ROOM, 'laser'))
        feed.add_scan(bags.scan(stamp))
    assert [len(reading.scan.ranges) for reading in feed.take()] == [3, 200, 3, 200]


def test_clouds_that_wait_for_their_transform_are_bounded():
    feed, data = feed_with({(BASE, 'other'): Transform()}), np.zeros(30_000_000, np.uint8)
    for index in range(20):
        message = cloud(10.0 + index / 100, ROOM)
        message.data = data
        feed.add_cloud(message)
    assert 20 - feed.dropped_scans == MAX_WAITING_BYTES // len(data) + 1
    assert 'no transform from base_footprint to the laser frame lidar' in feed.waiting_for()


@functools.cache
def messages(name):
    with Bag(shared(f'clouds/{name}')) as bag:
        return list(bag.messages(bag.topics()))


@pytest.mark.parametrize(
    ('name', 'sweep'),
    [('ouster/run.mcap', 0.1), ('ring32', 0.05), ('vlp16', 0.0013), ('depth_camera', None)],
)
def test_real_drivers_clouds_give_their_nearest_points_and_times(name, sweep):
    name = name if '/' in name else f'{name}/bag'
    message = next(entry.content for entry in messages(name) if entry.type == CLOUD)
    feed = feed_with(base_height=0.3)
    feed.add_cloud(message)
    (reading,) = feed.take()
    scan, count = reading.scan, message.height * message.width
    x, y, z = (np.ndarray(count, 'f4', message.data, at, message.point_step) for at in (0, 4, 8))
    x, y, z = (z, -x, -y) if sweep is None else (x, y, z)
    band = np.column_stack([x, y])[(z >= -0.15) & (z <= 0.3) & (np.hypot(x, y) > 0.05)]
    assert np.percentile(cKDTree(band).query(scan.end_points())[0], 95) < 0.03
    degrees = np.unique(np.degrees(np.arctan2(band[:, 1], band[:, 0])).round())
    assert len(scan.ranges) > len(degrees)
    if sweep is None:
        assert scan.times is None
    else:
        assert (scan.times.min(), scan.times.max()) == pytest.approx((0, sweep), abs=sweep / 10)


@pytest.mark.parametrize(
    ('name', 'scans', 'points', 'values', 'within'),
    [
        ('sick', '/sick_lms_1xx/scan', '/cloud', {'laser_only': True}, 0.001),
        # Its driver has undone the motion of the sweep in the clouds, but not in the scans.
        ('neato', '/stable_scan', '/projected_stable_scan_pc2', {}, 0.03),
    ],
)
def test_real_planar_clouds_agree_with_the_scans_beside_them(name, scans, points, values, within):
    tree = None if values else TransformTree()
    feed = Feed(RobotSettings(base_frame_id='base_link', **values), tree)
    outlines = {True: [], False: []}
    for topic, _, content in messages(f'{name}/run.bag'):
        if topic in (scans, points):
            (feed.add_scan if topic == scans else feed.add_cloud)(content)
        for link in content.transforms if topic == '/tf' and tree else ():
            tree.add(link.header.frame_id, link.child_frame_id, read_transform(link))
        for reading in feed.take():
            ends = (reading.odometry or Pose()).transform(reading.scan.end_points())
            outlines[reading.scan.angles is None].append((reading.scan.stamp, ends))
    gaps, sizes = [], []
    for stamp, ends in outlines[False]:
        # Neato's clouds are stamped a sweep or two after their scans.
        beside = [other for when, other in outlines[True] if -1e-3 < stamp - when < 0.45]
        if beside:
            gap, size = min((np.median(cKDTree(o).query(ends)[0]), len(o)) for o in beside)
            gaps.append(gap)
            sizes.append(len(ends) / size)
    assert len(gaps) > 80
    assert np.median(gaps) < within
    assert np.median(sizes) == pytest.approx(1.0, abs=0.02)
