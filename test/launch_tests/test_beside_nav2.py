"""The node beside Nav2's own map server, lifecycle manager and commander, and twist_mux."""

import contextlib
import re
import subprocess
import sys

import numpy as np
import pytest
import yaml

from support.data import ROOT
from support.launching import launched, output
from support.robot import CLOSE, OFFICE, OFFICE_FILE, Robot, lifecycle_state, start_localizer
from support.ros import Graph, needs
from support.seeds import seed

# isort: split
from ament_index_python.packages import get_package_prefix, get_packages_with_prefixes
from geometry_msgs.msg import Twist
from nav_msgs.msg import OccupancyGrid
from std_srvs.srv import Trigger

from lipdf_localization.io.maps import load_map, save_map
from lipdf_localization.mcl.occupancy import FREE, OCCUPIED, OccupancyMap
from lipdf_localization.ros.common.messages import LATCHED, map_from_message
from lipdf_localization.sim.worlds import map_path

COMMANDER = """
import sys, rclpy
from geometry_msgs.msg import PoseStamped
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.ros.common.messages import header, pose_message
from nav2_simple_commander.robot_navigator import BasicNavigator

rclpy.init()
navigator, pose = BasicNavigator(), pose_message(Pose(*map(float, sys.argv[1:])))
navigator.setInitialPose(PoseStamped(header=header(0.0, 'map'), pose=pose))
navigator.waitUntilNav2Active(navigator='map_server')
"""


def needs_programs(*packages):
    installed = {}
    with contextlib.suppress(OSError):  # The wheels have no index.
        installed = get_packages_with_prefixes()
    absent = [name for name in packages if name not in installed]
    return pytest.mark.skipif(bool(absent), reason=f'needs a ROS 2 install: {", ".join(absent)}')


needs_nav2 = needs_programs('ros2launch', 'nav2_map_server', 'nav2_lifecycle_manager')


@pytest.fixture
def graph():
    with Graph() as graph:
        yield graph


def localization(graph, map_file, *arguments, **parameters):
    parameters |= {'random_seed': seed(1), 'update_min_d': -1.0}
    (graph.folder / 'robot.yaml').write_text(
        yaml.safe_dump({'amcl': {'ros__parameters': parameters}})
    )
    arguments += f'map:={map_file}', 'params_file:=robot.yaml'
    return launched(graph, 'lipdf_localization', 'localization.launch.py', *arguments)


def manage(graph, command):
    from nav2_msgs.srv import ManageLifecycleNodes

    request = ManageLifecycleNodes.Request(command=getattr(ManageLifecycleNodes.Request, command))
    service = 'lifecycle_manager_localization/manage_nodes'
    assert graph.call(ManageLifecycleNodes, service, request).success, output(graph)


@needs_nav2
@needs('nav2_simple_commander')
def test_the_commanders_pose_decides_between_places_that_look_alike(graph):
    robot = Robot(graph, occupancy=load_map(map_path('symmetric')))
    with localization(graph, map_path('symmetric')):
        robot.drive_until(lambda: robot.health['state'] == 'ambiguous', 'a guess', hold=True)
        assert not robot.poses
        command = [sys.executable, '-c', COMMANDER, *map(str, robot.simulation.truth)]
        with subprocess.Popen(command) as commander:
            try:
                robot.drive_until(lambda: commander.poll() is not None, 'readiness', hold=True)
            finally:
                commander.kill()
        assert commander.returncode == 0
        assert robot.drive(10).max() < CLOSE
    assert robot.error(robot.poses[0]) < 2 * CLOSE


@needs_nav2
def test_the_manager_starts_it_and_a_reset_while_driving_keeps_the_pose(graph):
    robot = Robot(graph)
    with localization(graph, OFFICE_FILE, 'autostart:=false', recovery=False):
        graph.wait_for(lambda: 'not configured' in robot.health['message'], 'a status')
        assert lifecycle_state(graph) == 'unconfigured'
        manage(graph, 'STARTUP')
        robot.connect().send_pose()
        robot.localize()

        manage(graph, 'RESET')
        left_at = robot.simulation.truth
        while robot.simulation.truth.distance_to(left_at) < 3.0:
            robot.advance()
        manage(graph, 'STARTUP')
        assert robot.drive(10).max() < 2 * CLOSE
        assert output(graph).count('Server amcl connected with bond') == 2


@needs_nav2
def test_the_map_server_loads_a_refreshed_map(graph):
    from nav2_msgs.srv import LoadMap

    robot, stale = Robot(graph), graph.folder / 'stale.yaml'
    column, row = OFFICE.to_cells(np.array([robot.simulation.truth[:2]]))[0].astype(int)
    cells, box = OFFICE.cells.copy(), np.s_[row - 2 : row + 2, column - 2 : column + 2]
    cells[box] = OCCUPIED
    save_map(stale, OccupancyMap(cells, OFFICE.resolution, OFFICE.origin))
    saved = graph.folder / 'refreshed.yaml'
    with localization(graph, stale, gather_map_changes=True, refreshed_map_file=str(saved)):
        robot.connect().send_pose()
        grids = graph.listen(OccupancyGrid, 'map_changes', LATCHED)
        robot.drive_until(lambda: grids and map_from_message(grids[-1]).cells[box].all())
        assert graph.call(Trigger, 'save_refreshed_map').success
        answer = graph.call(LoadMap, 'map_server/load_map', LoadMap.Request(map_url=str(saved)))
        assert answer.result == LoadMap.Response.RESULT_SUCCESS
        served = map_from_message(answer.map)
        assert np.array_equal(served.cells, load_map(saved).cells)
        assert (served.cells[box] == FREE).mean() > 0.9
        assert (*served.origin, served.resolution) == pytest.approx(
            (*OFFICE.origin, OFFICE.resolution)
        )
        robot.drive_until(lambda: output(graph).count('Prepared a map') == 2, 'the new map')
        assert robot.drive(10).max() < CLOSE


@needs_programs('twist_mux')
def test_twist_mux_as_documented_leaves_a_lost_robot_to_teleoperation(graph):
    page = (ROOT / 'docs' / 'nodes.md').read_text(encoding='utf-8')
    (graph.folder / 'mux.yaml').write_text(re.search('yaml\n(twist_mux:.*?)```', page, re.S)[1])
    command = [f'{get_package_prefix("twist_mux")}/lib/twist_mux/twist_mux', '--ros-args']
    command += ['--params-file', 'mux.yaml', '-p', 'use_stamped:=false']
    mux = graph.enter_context(subprocess.Popen(command, cwd=graph.folder))
    graph.callback(mux.terminate)
    node = start_localizer(graph, {'map_file': OFFICE_FILE, 'recovery': False})
    robot, passed = Robot(graph).connect(), graph.listen(Twist, 'cmd_vel_out')
    navigation, teleoperation = (graph.publisher(Twist, f'cmd_vel_{n}') for n in ('nav', 'teleop'))

    def passes(publisher):
        """Return whether any of the next ten commands gets through."""
        twist, steps = Twist(), len(robot.samples)
        twist.linear.x = float(steps)  # So that no earlier command counts.
        robot.drive_until(
            lambda: len(robot.samples) > steps + 10,
            step=lambda: (publisher.publish(twist), robot.step(), graph.spin(0.02)),
        )
        return twist in passed

    robot.send_pose()
    graph.wait_for(lambda: passes(navigation), 'navigation to drive')
    robot.simulation.kidnap()
    robot.wait_for_lock(True)
    graph.wait_for(lambda: not passes(navigation), 'navigation to be blocked')
    graph.wait_for(lambda: passes(teleoperation), 'teleoperation to drive')
    robot.send_pose()
    graph.wait_for(lambda: passes(navigation), 'navigation to drive again')
    graph.processes.remove(node)
    node.process.kill()  # With no last word, so that only the time-out can lock.
    graph.wait_for(lambda: not passes(navigation), 'the time-out')
