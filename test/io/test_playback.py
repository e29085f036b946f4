"""Bags as different robots record them all give the same scans, mounts and odometry."""

import logging
import math

import numpy as np
import pytest

from lipdf_localization.errors import InputError
from lipdf_localization.io.bags import Bag
from lipdf_localization.io.playback import Playback, read_scans
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.robot_settings import RobotSettings
from lipdf_localization.mcl.scan import Mount
from support import bags
from support.bags import MOUNT, Entry, drive
from support.clouds import cloud
from support.data import shared

SCANS = 40
STAMPS = bags.stamps(SCANS)
ELSEWHERE = Pose(7.0, -3.0, 2.0)


def usual(**frames):
    return drive(SCANS, **frames)


def without(entries, *topics):
    return [entry for entry in entries if entry.topic not in topics]


def renamed(entries, **names):
    return [e._replace(topic=names.get(e.topic[1:], e.topic)) for e in entries]


def delayed(entries, seconds, *topics):
    return [e._replace(time=e.time + seconds) if e.topic in topics else e for e in entries]


def stream(topic, make):
    return [Entry(topic, stamp, make(stamp)) for stamp in [99.9, *STAMPS, 104.1]]


def links(parent, child, pose=ELSEWHERE, topic='/tf'):
    return stream(topic, lambda stamp: bags.tf(stamp, pose, parent, child))


def ground_truth(topic):
    return stream(topic, lambda stamp: bags.odometry(stamp, ELSEWHERE, 'world', 'base_footprint'))


def other_robot():
    names = {name: f'/b/{name}' for name in ('scan', 'odom', 'tf', 'tf_static')}
    entries = renamed(without(usual(), '/tf_static'), **names)
    return [*entries, *links('base_footprint', 'laser', Pose(), '/b/tf_static')]


def in_namespace(entries, namespace):
    return [entry._replace(topic=namespace + entry.topic) for entry in entries]


LAYOUTS = {
    'ordinary': usual,
    'odometry only in TF': lambda: without(usual(), '/odom'),
    'odometry only on a topic': lambda: without(usual(), '/tf'),
    'leading slashes': lambda: usual(odom='/odom', base='/base_link', laser='/laser'),
    'no child frame': lambda: [
        *without(usual(), '/odom'),
        *stream('/odom', lambda stamp: bags.odometry(stamp, bags.wheel_pose(stamp), child='')),
    ],
    'other names': lambda: renamed(
        without(usual(odom='wheels', base='chassis', laser='eye'), '/tf'),
        scan='/front/lidar',
        odom='/controller/pose',
    ),
    'other frames, only in TF': lambda: without(usual(odom='wheels', base='chassis'), '/odom'),
    'odom_combined below a map': lambda: [
        *without(usual(odom='odom_combined', base='base_link'), '/odom'),
        *links('world', 'odom_combined'),
    ],
    'a namespace': lambda: in_namespace(usual(odom='a/odom', base='a/base_link'), '/a'),
    'prefixed frames of two robots': lambda: [
        *without(usual(odom='b/odom', base='b/base_link', laser='b/laser'), '/odom'),
        *links('world', 'b/odom', Pose(), '/tf_static'),
        *links('world', 'a/odom', Pose(), '/tf_static'),
        *links('a/odom', 'a/base_link'),
    ],
    'another localizer': lambda: usual() + links('map', 'odom'),
    'another parent of the base': lambda: (
        without(usual(), '/odom') + links('map', 'base_footprint')
    ),
    'ground truth beside TF': lambda: without(usual(), '/odom') + ground_truth('/truth'),
    'ground truth beside a topic': lambda: [
        *renamed(without(usual(), '/tf'), odom='/wheel/odometry'),
        *ground_truth('/ground_truth/odom'),
    ],
    'the mount on /tf': lambda: [
        *without(usual(), '/tf_static'),
        *links('base_footprint', 'laser', MOUNT),
    ],
    'the mount on /tf, once and unstamped': lambda: renamed(usual(), tf_static='/tf'),
    'the mount recorded last': lambda: delayed(usual(), 60.0, '/tf_static'),
    'fixed links on /tf, and no odometry there': lambda: [
        *renamed(without(usual(base='chassis'), '/tf'), odom='/wheels'),
        *links('chassis', 'base_footprint', Pose()),
    ],
    'a filtered scan too': lambda: usual() + stream('/scan_filtered', bags.scan),
    'recorded by another clock': lambda: [e._replace(time=e.time + 1.7e9) for e in usual()],
    'recorded topic by topic': lambda: delayed(usual(), 50.0, '/scan'),
    'odometry 3 s late': lambda: delayed(usual(), 3.0, '/odom', '/tf'),
    'odometry that stops': lambda: [e for e in usual() if e.topic != '/odom' or e.time < 102],
    'a gap on the topic': lambda: [
        e for e in usual() if e.topic != '/odom' or not 100.5 < e.time < 102.5
    ],
    'odometry out of order': lambda: [
        e._replace(time=e.time + 0.15 * (round(10 * e.time) % 2)) if e.topic != '/scan' else e
        for e in usual()
    ],
}


def check(path, settings=None):
    readings = list(read_scans(path, settings))
    assert [scan.stamp for scan, _ in readings] == pytest.approx(STAMPS, abs=1e-6)
    for scan, odometry in readings:
        assert scan.mount == pytest.approx(Mount.from_angles(*MOUNT[:2], yaw=MOUNT.yaw))
        assert odometry == pytest.approx(bags.wheel_pose(scan.stamp), abs=0.01)


@pytest.mark.parametrize('layout', LAYOUTS)
def test_topics_and_frames_are_found(layout, tmp_path):
    check(bags.write_bag(tmp_path / 'run', LAYOUTS[layout]()))


def test_names_that_the_bag_lacks_are_replaced_and_logged(tmp_path, caplog):
    caplog.set_level(logging.INFO)
    wrong = {'scan_topic': 'lidar/scan', 'base_frame_id': 'body', 'odom_frame_id': 'wheels'}
    check(bags.write_bag(tmp_path / 'run', usual()), RobotSettings(**wrong))
    assert all(f'{name} {value} is not in the bag' in caplog.text for name, value in wrong.items())


@pytest.mark.parametrize(
    'name', ['scan_topic', 'odom_topic', 'base_frame_id', 'extra_scan_topics']
)
def test_a_name_that_is_insisted_on_must_be_there(name, tmp_path):
    settings = RobotSettings().updated({name: 'typo'})
    path = bags.write_bag(tmp_path / 'run', usual())
    with Bag(path) as bag, pytest.raises(InputError, match=f'{name} .*typo'):
        Playback(bag, settings, insisted=[name])


def test_two_robots_need_a_choice_and_do_not_mix(tmp_path):
    path = bags.write_bag(tmp_path / 'run', in_namespace(usual(), '/a') + other_robot())
    with pytest.raises(InputError, match='/a/scan, /b/scan: choose with -p scan_topic:='):
        check(path)
    check(path, RobotSettings(scan_topic='a/scan'))
    with Bag(path) as bag:
        settings = Playback(bag, RobotSettings(), namespace='b').settings
    assert (settings.scan_topic, settings.odom_topic) == ('/b/scan', '/b/odom')


@pytest.mark.parametrize('topic', ['/scan', '/rear'])
def test_each_of_two_lasers_keeps_its_mount(topic, tmp_path):
    behind = [Entry(topic, t + 0.05, bags.scan(t + 0.05, frame='rear')) for t in STAMPS]
    mount = links('base_footprint', 'rear', Pose(-0.3, 0.0, math.pi), '/tf_static')[:1]
    path = bags.write_bag(tmp_path / 'run', usual() + behind + mount)
    readings = read_scans(path, RobotSettings(extra_scan_topics=('rear',)))
    assert [(s.frame, s.mount.x) for s, _ in readings] == [('laser', 0.2), ('rear', -0.3)] * SCANS


@pytest.mark.parametrize('missing', [('/tf', '/tf_static'), ('/tf_static',)])
def test_parameters_stand_in_for_a_mount_that_was_not_recorded(missing, tmp_path, caplog):
    caplog.set_level(logging.INFO)
    settings = RobotSettings(laser_x=MOUNT.x, laser_y=MOUNT.y, laser_yaw=MOUNT.yaw)
    check(bags.write_bag(tmp_path / 'run', without(usual(), *missing)), settings)
    assert 'taken from laser_x' in caplog.text
    assert 'waited' not in caplog.text


def test_a_scan_in_the_base_frame_needs_no_transform(tmp_path, caplog):
    entries = without(usual(base='base_link', laser='base_link'), '/tf', '/tf_static')
    readings = list(read_scans(bags.write_bag(tmp_path / 'run', entries)))
    assert [scan.mount for scan, _ in readings] == [Mount()] * SCANS
    assert 'WARNING' not in caplog.text


def test_late_odometry_is_reported_since_the_node_would_not_wait(tmp_path, caplog):
    check(bags.write_bag(tmp_path / 'run', LAYOUTS['odometry 3 s late']()))
    assert 'scans waited up to 3.0 s' in caplog.text


@pytest.mark.parametrize('source', ['/odom', '/tf'])
def test_scans_from_before_the_first_odometry_hold_up_no_others(source, tmp_path, caplog):
    entries = [e for e in usual() if e.topic in ('/scan', '/tf_static')]
    entries += [e for e in usual() if e.topic == source and e.time > 101.0]
    readings = list(read_scans(bags.write_bag(tmp_path / 'run', entries)))
    assert 29 <= len(readings) <= 33
    (warning,) = [record.message for record in caplog.records if record.levelname == 'WARNING']
    assert 'before the odometry' in warning


def test_a_looping_bag_makes_no_jump_in_odometry(tmp_path):
    again = [entry._replace(time=entry.time + 5) for entry in usual()]
    poses = np.array(
        [pose for _, pose in read_scans(bags.write_bag(tmp_path / 'a', usual() + again))]
    )
    assert len(poses) == 2 * SCANS
    assert np.hypot(*np.diff(poses[:, :2], axis=0).T).max() < 0.07


def clouds(topic='/points', frame='laser'):
    return [Entry(topic, t, cloud(t, bags.room_points(t), frame)) for t in STAMPS]


def radar():
    return stream('/radar/points', lambda stamp: cloud(stamp, np.ones((500, 3)), 'radar'))


def thinned():
    return stream('/a/filtered', lambda stamp: cloud(stamp, [(1, 1, 0)], 'laser'))


def rear():
    mount = links('base_footprint', 'rear', Pose(-0.3, 0.0, math.pi), '/tf_static')[:1]
    return clouds('/rear', 'rear') + mount


def only_clouds():
    return without(usual(), '/scan') + clouds()


SENSORS = {  # The bag, the parameters given with -p, and the topics that are then used.
    'clouds alone': (only_clouds, {}, ['/points']),
    'scans and their clouds': (lambda: usual() + clouds(), {}, ['/scan']),
    'the clouds asked for': (lambda: usual() + clouds(), {'cloud_topics': 'points'}, ['/points']),
    'clouds as scan_topic': (lambda: usual() + clouds(), {'scan_topic': 'points'}, ['/points']),
    'scans turned off': (lambda: usual() + clouds(), {'scan_topic': ''}, ['/points']),
    'a further sensor': (lambda: usual() + rear(), {'cloud_topics': 'rear'}, ['/scan', '/rear']),
    'two lidars': (lambda: only_clouds() + rear(), {}, ['/points', '/rear']),
    'a lidar that TF lacks': (lambda: only_clouds() + clouds('/a', 'loose'), {}, ['/points']),
    'derived clouds and a radar': (
        lambda: only_clouds() + thinned() + radar() + clouds('/b', 'odom') + clouds('/c', 'map'),
        {},
        ['/points'],
    ),
}


@pytest.mark.parametrize('case', SENSORS)
@pytest.mark.parametrize('storage', ['mcap', 'ros1'])
def test_each_sensor_counts_once(case, storage, tmp_path):
    make, assigned, topics = SENSORS[case]
    with Bag(bags.write_bag(tmp_path / 'run', make(), storage)) as bag:
        playback = Playback(bag, RobotSettings().updated(assigned), insisted=assigned)
        scans = [reading.scan for reading in playback]
    assert playback.sensor_topics == topics
    assert playback.length == len(scans) == SCANS * len(topics)
    first = next(scan for scan in scans if scan.frame == 'laser')
    assert sorted(first.ranges) == pytest.approx(sorted(usual()[3].message.ranges), abs=1e-4)


@pytest.mark.parametrize('missing', [('/odom', '/tf'), ('/odom', '/tf', '/tf_static')])
def test_without_odometry_the_laser_goes_on_alone(missing, tmp_path, caplog):
    path = bags.write_bag(tmp_path / 'run', without(usual(), *missing))
    assert [odometry for _, odometry in read_scans(path)] == [None] * SCANS
    assert 'has no odometry' in caplog.text
    for name in ('laser_only', 'odom_topic'):
        with Bag(path) as bag, pytest.raises(InputError, match='no odometry'):
            Playback(bag, RobotSettings(), insisted=[name])


def test_laser_only_leaves_out_the_odometry_that_is_there(tmp_path, caplog):
    readings = read_scans(
        bags.write_bag(tmp_path / 'run', usual()), RobotSettings(laser_only=True)
    )
    assert [odometry for _, odometry in readings] == [None] * SCANS
    assert 'WARNING' not in caplog.text


@pytest.mark.parametrize(
    ('name', 'topic', 'count'),
    [
        ('depth_camera/bag', '/points', 1),
        ('neato/run.bag', '/scan', 185),
        ('ouster/run.mcap', '/os1_cloud_node/points', 2),
        ('ring32/bag', '/points', 1),
        ('sick/run.bag', '/sick_lms_1xx/scan', 89),
        ('vlp16/bag', '/points', 1),
    ],
)
def test_every_public_bag_of_clouds_plays_with_no_option(name, topic, count):
    with Bag(shared(f'clouds/{name}')) as bag:
        playback = Playback(bag, RobotSettings())
        returns = [len(reading.scan.end_points()) for reading in playback]
    assert (playback.sensor_topics, len(returns)) == ([topic], count)
    assert min(returns) > 20


def many_frames(topic, time):
    return [Entry(topic, time, bags.tf(time, Pose(), 'laser', f'part{i}')) for i in range(1001)]


REFUSALS = {
    'more than 1,000 frames, the limit': lambda: usual() + many_frames('/tf_static', 99),
    'more than 1,000 frames': lambda: (
        usual() + links('laser', 'lid') * 50 + many_frames('/tf', 105)
    ),
    '100001 rays; the limit is 100000': lambda: [
        *without(usual(), '/scan'),
        Entry('/scan', 101.0, bags.scan(101.0, np.ones(100_001))),
    ],
    'none has a return': lambda: [
        *without(usual(), '/scan'),
        *stream('/scan', lambda stamp: bags.scan(stamp, [0.0, np.inf, np.nan, 25.0])),
    ],
    'no LaserScan or PointCloud2 messages .its topics: /odom': lambda: without(usual(), '/scan'),
    "no transform from base_footprint to the laser frame 'laser'": lambda: without(
        usual(), '/tf_static'
    ),
    'odometry on /left, /right: choose': lambda: [
        *without(usual(), '/odom', '/tf'),
        *ground_truth('/left'),
        *ground_truth('/right'),
    ],
    r'stamped \d+.\d+ s after the newest odometry': lambda: [
        *without(usual(), '/scan'),
        *stream('/scan', lambda stamp: bags.scan(stamp + 5000)),
    ],
}


@pytest.mark.parametrize('cause', REFUSALS)
def test_a_bag_that_cannot_be_used_is_refused_with_the_cause(cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        list(read_scans(bags.write_bag(tmp_path / 'run', REFUSALS[cause]())))
