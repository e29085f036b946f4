"""``lipdf_mcl`` under a lifecycle manager, and from one run to the next."""

import signal

import pytest

from support.robot import (
    CLOSE,
    OFFICE,
    OFFICE_FILE,
    Robot,
    change_state,
    lifecycle_state,
    start_localizer,
)
from support.ros import needs

# isort: split
from lifecycle_msgs.msg import TransitionEvent

from lipdf_localization.io.saved_pose import load_pose
from lipdf_localization.ros.common.bond import Status


def starting_at(pose):
    values = {f'initial_pose.{name}': value for name, value in pose._asdict().items()}
    return {'set_initial_pose': True, 'recovery': False, **values}


def go_through(graph, *transitions):
    for transition in transitions:
        assert change_state(graph, transition), transition


def drive_away(robot):
    start = robot.simulation.truth
    robot.drive_until(lambda: robot.simulation.truth.distance_to(start) > 4.0)
    robot.localize(hold=True)


def test_a_manager_takes_it_through_every_state(graph):
    node, robot = start_localizer(graph, {'autostart_node': False}), Robot(graph)
    graph.wait_for(lambda: 'not configured' in robot.health['message'], 'a status')
    assert lifecycle_state(graph) == 'unconfigured'
    assert not change_state(graph, 'activate')
    go_through(graph, 'configure')  # With no map yet.
    assert not change_state(graph, 'configure')

    robot.send_map(OFFICE)
    graph.wait_for(lambda: robot.initial_poses.get_subscription_count() == 2, 'initialpose')
    robot.send_pose()
    robot.drive_until(lambda: float(robot.health.get('scan_hz', 0)) > 0, 'scans', hold=True)
    assert 'inactive' in robot.health['message']
    graph.wait_for(lambda: 'Starting at' in node.output, 'the pose')
    go_through(graph, 'cleanup', 'configure')  # Which keeps a pose that no scan has used.
    assert not robot.poses
    go_through(graph, 'activate')
    drive_away(robot)

    go_through(graph, 'deactivate')
    graph.wait_for(lambda: 'inactive' in robot.health['message'], 'a status')
    robot.wait_for_lock(True, hold=True)
    stopped, reports = robot.time, len(robot.statuses)
    robot.drive_until(lambda: len(robot.statuses) > reports + 2)
    assert robot.stamp_of(robot.poses[-1]) <= stopped
    go_through(graph, 'activate')
    robot.localize(hold=True)

    go_through(graph, 'deactivate', 'cleanup')
    graph.wait_for(lambda: not robot.scans.get_subscription_count(), 'the topics to go')
    go_through(graph, 'configure', 'activate')
    assert robot.drive(5, hold=True).max() < CLOSE
    assert 'Searching' not in node.output

    assert graph.set_parameter('amcl', 'always_reset_initial_pose', True).successful
    go_through(graph, 'deactivate', 'cleanup', 'configure', 'activate')
    robot.localize()
    assert 'Searching' in node.output

    go_through(graph, 'active_shutdown')
    assert lifecycle_state(graph) == 'finalized'
    graph.wait_for(lambda: 'shut down' in robot.health['message'], 'a status')
    assert node.stop() == 0


def test_it_starts_itself_and_hands_over_with_its_pose(graph):
    robot = Robot(graph)
    start = robot.simulation.truth
    node = start_localizer(graph, {'map_file': OFFICE_FILE, **starting_at(start)})
    events = graph.listen(TransitionEvent, 'amcl/transition_event', 20)
    assert robot.connect().drive(3, hold=True).max() < CLOSE
    drive_away(robot)

    go_through(graph, 'configure')
    assert lifecycle_state(graph) == 'inactive'
    steps = lambda: [(e.start_state.label, e.goal_state.label) for e in events[-1:]]  # noqa: E731
    graph.wait_for(lambda: steps() == [('configuring', 'inactive')], 'the event')
    go_through(graph, 'activate')
    assert robot.drive(5, hold=True).max() < CLOSE
    assert not change_state(graph, 'configure')  # It is managed now.

    go_through(graph, 'deactivate', 'activate')  # As in Nav2, this applies initial_pose again.
    robot.drive(1, hold=True)
    assert robot.pose.distance_to(start) < 1.0
    robot.send_pose()
    robot.localize(hold=True)
    go_through(graph, 'deactivate', 'cleanup')
    assert graph.get_parameter('amcl', 'initial_pose.x') == pytest.approx(robot.pose.x, abs=CLOSE)
    assert node.stop(signal.SIGTERM) == 0


@pytest.mark.parametrize('from_parameters', [False, True])
def test_odometry_carries_the_pose_across_a_reset(graph, from_parameters):
    robot = Robot(graph, odometry_noise=0.0, odometry_drift=0.0)
    start = starting_at(robot.simulation.truth) if from_parameters else {}
    blind = {'max_beams': 0, 'laser_odometry': False}  # So that no scan makes up for a mistake.
    start_localizer(graph, {'map_file': OFFICE_FILE, **blind, **start})
    robot.connect()
    if not from_parameters:
        robot.send_pose()
    robot.drive(3, hold=True)
    go_through(graph, 'deactivate', 'cleanup')
    left_at = robot.simulation.truth
    while robot.simulation.truth.distance_to(left_at) < 3.0:
        robot.advance()
    go_through(graph, 'configure', 'cleanup', 'configure', 'activate')
    assert robot.drive(3, hold=True).max() < 0.3


@needs('bond')
def test_the_bond_beats_by_the_wall_clock_and_ends_properly(graph):
    node = start_localizer(graph, {'use_sim_time': True, 'autostart_node': False})
    heard = graph.listen(Status, 'bond', 100)
    go_through(graph, 'configure')
    manager = graph.publisher(Status, 'bond', subscribers=2)

    def own():
        return [status for status in heard if status.instance_id != 'manager']

    def new_bond():
        go_through(graph, 'activate')
        heard.clear()
        graph.wait_for(lambda: len(own()) >= 5, 'heartbeats')
        assert all(status.active and status.id == 'amcl' for status in own())
        return own()[0].instance_id

    first = new_bond()
    assert (heard[0].heartbeat_timeout, heard[0].heartbeat_period) == pytest.approx((4.0, 0.1))
    go_through(graph, 'deactivate')
    graph.wait_for(lambda: not own()[-1].active, 'the end of the bond')

    assert new_bond() != first
    manager.publish(Status(id='amcl_2', instance_id='manager', active=False))
    graph.wait_for(lambda: len(own()) >= 10, 'more heartbeats')
    assert own()[-1].active
    manager.publish(Status(id='amcl', instance_id='manager', active=False))
    graph.wait_for(lambda: not own()[-1].active, 'the answer')

    go_through(graph, 'deactivate')
    new_bond()
    node.process.send_signal(signal.SIGINT)
    graph.wait_for(lambda: not own()[-1].active, 'a goodbye')
    assert node.wait() == 0


def test_the_pose_survives_a_power_cut(graph):
    parameters = {'map_file': OFFICE_FILE, 'initialize_at_saved_pose': True, 'save_pose_rate': 20}
    path = graph.folder / 'lipdf_localization' / 'amcl.yaml'
    node, robot = start_localizer(graph, parameters), Robot(graph)
    robot.connect().localize()
    assert 'no saved pose' in node.output
    drive_away(robot)
    graph.wait_for(
        lambda: path.exists() and load_pose(path, OFFICE).pose.distance_to(robot.pose) < 0.02,
        'the saved pose',
    )
    graph.processes.pop().stop(signal.SIGKILL)

    node = start_localizer(graph, parameters | {'save_pose_rate': 0.001, 'recovery': False})
    graph.wait_for(lambda: 'from the saved pose' in node.output, 'the restored pose')
    assert robot.drive(3, hold=True).max() < CLOSE
    assert 'Searching' not in node.output
    drive_away(robot)
    assert node.stop() == 0  # Which saves, whatever the rate.
    assert load_pose(path, OFFICE).pose.distance_to(robot.simulation.truth) < CLOSE
