import pytest
import yaml

from support.data import ROOT
from support.ros import Graph
from support.seeds import seed

# isort: split
from geometry_msgs.msg import PoseArray, PoseWithCovarianceStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import LaserScan, PointCloud2
from visualization_msgs.msg import Marker, MarkerArray

FILE = yaml.safe_load((ROOT / 'config' / 'sim.rviz').read_text())
CONFIG = FILE['Visualization Manager']
DISPLAYS = {display['Name']: display for display in CONFIG['Displays']}
TYPES = {
    'rviz_default_plugins/LaserScan': LaserScan,
    'rviz_default_plugins/Map': OccupancyGrid,
    'rviz_default_plugins/Marker': Marker,
    'rviz_default_plugins/MarkerArray': MarkerArray,
    'rviz_default_plugins/PointCloud2': PointCloud2,
    'rviz_default_plugins/PoseArray': PoseArray,
}


@pytest.fixture(scope='module')
def graph():
    with Graph() as graph:
        graph.start('mcl.node', {'laser_x': 0.1})
        graph.start(
            'sim.node', {'random_seed': seed(), 'obstacles': 2, 'wait_for_localizer': True}
        )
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
    shown = {name for name, display in DISPLAYS.items() if display['Enabled']}
    assert shown >= {'Map', 'Scan', 'Particles', 'Fulcrums', 'Localizer', 'Truth'}


def test_both_docks_are_set_since_rviz_has_no_default_for_them():
    assert {FILE['Window Geometry'][f'Hide {side} Dock'] for side in ('Left', 'Right')} == {False}


def first_message(graph, display):
    """Listen as a display would, and check that it agrees with the publisher."""
    kind, topic = TYPES[display['Class']], display['Topic']['Value']
    qos = profile(display['Topic'])
    with graph.listening(kind, topic, qos) as received:
        graph.wait_for(lambda: received, f'a message on {topic}')
    (publisher,) = graph.wait_for(lambda: graph.node.get_publishers_info_by_topic(topic))
    assert publisher.topic_type == f'{kind.__module__.partition(".")[0]}/msg/{kind.__name__}'
    assert publisher.qos_profile.durability == qos.durability
    return received[0]


def test_the_point_cloud_display_hears_the_simulator():
    with Graph() as graph:
        graph.start('sim.node', {'random_seed': seed(), 'sensor': 'rings'})
        cloud = first_message(graph, DISPLAYS['Point cloud'])
    assert {'x', 'y', 'z'} <= {field.name for field in cloud.fields}


@pytest.mark.parametrize('name', [name for name in DISPLAYS if name != 'Point cloud'])
def test_a_display_hears_its_publisher(graph, name):
    message = first_message(graph, DISPLAYS[name])
    frame = 'laser' if name == 'Scan' else CONFIG['Global Options']['Fixed Frame']
    assert {part.header.frame_id for part in getattr(message, 'markers', [message])} == {frame}


def test_the_pose_tool_reaches_the_localizer(graph):
    (topic,) = (tool['Topic'] for tool in CONFIG['Tools'] if 'Topic' in tool)
    publisher = graph.publisher(PoseWithCovarianceStamped, topic['Value'], profile(topic))
    assert publisher.get_subscription_count() >= 1
