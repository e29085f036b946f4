import pytest
import yaml

from support.data import ROOT
from support.ros import Graph

# isort: split
from geometry_msgs.msg import PoseArray, PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import LaserScan
from visualization_msgs.msg import Marker

CONFIG = yaml.safe_load((ROOT / 'config' / 'sim.rviz').read_text())['Visualization Manager']
TYPES = {
    'rviz_default_plugins/LaserScan': LaserScan,
    'rviz_default_plugins/Map': OccupancyGrid,
    'rviz_default_plugins/Marker': Marker,
    'rviz_default_plugins/Pose': PoseStamped,
    'rviz_default_plugins/PoseArray': PoseArray,
    'rviz_default_plugins/PoseWithCovariance': PoseWithCovarianceStamped,
}


@pytest.fixture(scope='module')
def graph():
    with Graph() as graph:
        graph.start('mcl.node', {'laser_x': 0.1, 'backend': 'numpy'})
        graph.start('sim.node', {'obstacles': 2, 'wait_for_localizer': True})
        yield graph


def profile(topic):
    """Return the QoS that RViz would use."""
    reliability, durability = (
        topic[f'{policy} Policy'].upper().replace(' ', '_')
        for policy in ('Reliability', 'Durability')
    )
    return QoSProfile(
        depth=topic['Depth'],
        reliability=ReliabilityPolicy[reliability],
        durability=DurabilityPolicy[durability],
    )


def test_it_shows_all_that_matters():
    shown = {display['Name'] for display in CONFIG['Displays'] if display['Enabled']}
    assert shown >= {'Map', 'Scan', 'Particles', 'Fulcrums', 'Estimate', 'Truth'}


@pytest.mark.parametrize('display', CONFIG['Displays'], ids=lambda display: display['Name'])
def test_a_display_hears_its_publisher(graph, display):
    kind, topic, qos = (
        TYPES[display['Class']],
        display['Topic']['Value'],
        profile(display['Topic']),
    )
    with graph.listening(kind, topic, qos) as received:
        graph.wait_for(lambda: received, f'a message on {topic}')
    (publisher,) = graph.wait_for(lambda: graph.node.get_publishers_info_by_topic(topic))
    assert publisher.topic_type == f'{kind.__module__.partition(".")[0]}/msg/{kind.__name__}'
    assert publisher.qos_profile.durability == qos.durability
    frame = 'laser' if kind is LaserScan else CONFIG['Global Options']['Fixed Frame']
    assert received[0].header.frame_id == frame


def test_the_pose_tool_reaches_the_localizer(graph):
    (topic,) = (tool['Topic'] for tool in CONFIG['Tools'] if 'Topic' in tool)
    publisher = graph.publisher(PoseWithCovarianceStamped, topic['Value'], profile(topic))
    assert publisher.get_subscription_count() >= 1
