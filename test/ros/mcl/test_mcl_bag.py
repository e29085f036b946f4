"""A real log, published over DDS, gives what ``lipdf replay`` gives."""

import numpy as np
import pytest

from support import seeds
from support.data import shared
from support.robot import HISTORY
from support.ros import Graph

# isort: split
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rosbags.rosbag2 import Reader
from sensor_msgs.msg import LaserScan

from lipdf_localization.cli.main import main
from lipdf_localization.io.tum import read_tum
from lipdf_localization.mcl.geometry.trajectory import Trajectory, compare
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.ros.common.messages import pose_from_message, to_seconds
from lipdf_localization.ros.common.transforms import TFMessage
from lipdf_localization.ros.common.wire import read_scan

KINDS = {'/scan': LaserScan, '/odom': Odometry, '/tf': TFMessage, '/tf_static': TFMessage}
SCANS = 2000
AHEAD = 30  # Scans; fewer than the node queues, and more than one waits for its odometry.


def publish(graph, bag, poses):
    """Publish the recorded bytes as fast as the node answers."""
    publishers = {
        name: graph.publisher(kind, name, HISTORY) for name, kind in KINDS.items() if kind
    }
    stamps, statuses = [], graph.listen(DiagnosticStatus, 'localization_health')

    def has_answered(stamp):
        if not poses:  # The first scans may have come before the node had found their publisher.
            publishers['/scan'].publish(bytes(data))
        return poses and to_seconds(poses[-1].header.stamp) >= stamp

    def hears_odometry():  # Best effort, so lost until the node has found its publisher.
        publishers['/odom'].publish(bytes(data))
        values = statuses[-1].values if statuses else ()
        return any(each.key == 'odometry_hz' and float(each.value) for each in values)

    with Reader(bag) as reader:
        for connection, _, data in reader.messages():
            if connection.topic in publishers:
                publishers[connection.topic].publish(bytes(data))
            if connection.topic == '/odom' and len(stamps) < 2:
                graph.wait_for(hears_odometry, 'odometry')
            if connection.topic == '/scan':
                stamps.append(to_seconds(read_scan(bytes(data), LaserScan).header.stamp))
                if len(stamps) > AHEAD:
                    graph.wait_for(lambda: has_answered(stamps[-AHEAD]), 'a pose')
                if len(stamps) == SCANS:
                    return


def test_the_live_node_is_as_accurate_as_replay(tmp_path):
    log = shared('logs/intel')
    start = Pose(*map(float, (log / 'start.txt').read_text().split()))
    replay = ['replay', log / 'bag', '--map', log / 'map.yaml', '--initial-pose', *start]
    replay += ['-p', 'update_min_d:=-1.0']  # So that the node answers every scan.
    assert (
        main(
            list(map(str, [*replay, '--seed', seeds.seed(1), '--output', tmp_path / 'replay.tum']))
        )
        == 0
    )

    parameters = {f'initial_pose.{name}': value for name, value in start._asdict().items()}
    parameters |= {'set_initial_pose': True, 'map_file': log / 'map.yaml', 'update_min_d': -1.0}
    parameters['random_seed'] = seeds.seed(1)
    with Graph() as graph:
        node = graph.start('mcl.node', parameters)
        poses = graph.listen(PoseWithCovarianceStamped, 'amcl_pose', HISTORY)
        graph.wait_for(lambda: 'Running on the' in node.output, 'the map')
        publish(graph, log / 'bag', poses)

    live = Trajectory.from_poses(
        (to_seconds(pose.header.stamp), pose_from_message(pose.pose.pose)) for pose in poses
    )
    reference = read_tum(log / 'reference.tum')
    errors = compare(live, reference)
    replayed = compare(read_tum(tmp_path / 'replay.tum'), reference)
    same_stretch = replayed.position[replayed.stamps <= live.stamps.max()]
    replayed_rmse = np.sqrt(np.mean(same_stretch**2))
    print(f'RMSE {errors.rmse:.4f} m live, {replayed_rmse:.4f} m replayed; {len(poses)} poses')
    assert len(errors.position) > 0.8 * len(same_stretch) > 40
    assert errors.rmse == pytest.approx(replayed_rmse, rel=0.2)
