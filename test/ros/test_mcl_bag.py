"""A real log, published over DDS, gives what ``lipdf replay`` gives."""

import json
import time

import pytest

from support.data import shared
from support.robot import HISTORY, fill_kernel_cache, lifecycle_state
from support.ros import Graph

# isort: split
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rosbags.rosbag2 import Reader
from sensor_msgs.msg import LaserScan

from lipdf_localization.cli.main import main
from lipdf_localization.io.tum import read_tum
from lipdf_localization.mcl.trajectory import Trajectory, compare
from lipdf_localization.ros.messages import pose_from_message, to_seconds
from lipdf_localization.ros.transforms import HAS_TF, TFMessage

IN_FLIGHT = 10  # Scans published ahead of the node's last pose.


def publish(graph, bag, poses):
    """Publish the recorded bytes as fast as the node answers."""
    kinds = {'/scan': LaserScan, '/odom': Odometry, '/tf': TFMessage, '/tf_static': TFMessage}
    publishers = {
        topic: graph.publisher(kind, topic, HISTORY) for topic, kind in kinds.items() if kind
    }
    graph.wait_for(lambda: graph.node.count_publishers('amcl_pose'), 'the node')
    seen = ahead = 0
    with Reader(bag) as reader:
        for connection, _, data in reader.messages():
            if connection.topic in publishers:
                publishers[connection.topic].publish(bytes(data))
            ahead += connection.topic == '/scan'
            if ahead >= IN_FLIGHT:  # Those of a standing robot get no answer.
                patience = time.monotonic() + (0.3 if poses else 3.0)
                while len(poses) < seen + ahead and time.monotonic() < patience:
                    count = len(poses)
                    graph.executor.spin_once(timeout_sec=0.02)
                    if seen < count == len(poses):
                        break
                seen, ahead = len(poses), 0


def test_the_live_node_is_as_accurate_as_replay(capsys):
    log = shared('logs/fr079')
    start = (log / 'start.txt').read_text().split()
    replay = ['replay', log / 'bag', '--map', log / 'map.yaml', '--initial-pose', *start]
    assert (
        main([*map(str, replay), '--reference', str(log / 'reference.tum'), '--seed=1', '--json'])
        == 0
    )
    replayed = json.loads(capsys.readouterr().out)

    fill_kernel_cache()
    parameters = {
        f'initial_pose.{n}': float(v) for n, v in zip(('x', 'y', 'yaw'), start, strict=True)
    }
    parameters |= {'set_initial_pose': True, 'map_file': log / 'map.yaml', 'random_seed': 1}
    with Graph() as graph:
        node = graph.start('mcl_node', parameters)
        poses = graph.listen(PoseWithCovarianceStamped, 'amcl_pose', HISTORY)
        graph.wait_for(lambda: lifecycle_state(graph) == 'active' and 'back end.' in node.output)
        publish(graph, log / 'bag', poses)
    live = Trajectory.from_poses(
        (to_seconds(pose.header.stamp), pose_from_message(pose.pose.pose)) for pose in poses
    )
    rmse = compare(live, read_tum(log / 'reference.tum')).rmse
    print(f'TF {HAS_TF}: {len(poses)} poses, RMSE {rmse:.4f} m; replay {replayed["rmse_m"]:.4f} m')
    assert len(poses) > 0.8 * replayed['updates']
    assert rmse == pytest.approx(replayed['rmse_m'], rel=0.2)
