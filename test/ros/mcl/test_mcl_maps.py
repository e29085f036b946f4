"""Maps that come late, twice, damaged, or in place of another."""

import numpy as np
import pytest

from support.robot import (
    CLOSE,
    OFFICE,
    OFFICE_FILE,
    Robot,
    corrections,
    lifecycle_state,
    start_localizer,
)
from support.ros import Graph

# isort: split
from nav_msgs.msg import OccupancyGrid

from lipdf_localization.mcl.geometry.transform import HISTORY_SECONDS
from lipdf_localization.mcl.occupancy import UNKNOWN, OccupancyMap
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.ros.common.messages import LATCHED, map_from_message, map_message
from lipdf_localization.ros.common.transforms import HAS_TF, TFMessage
from lipdf_localization.ros.live.benchmark import memory_mb
from lipdf_localization.sim.simulation import Simulation

# Half of the office, mirrored, and nowhere near it.
ANNEX = OccupancyMap(OFFICE.cells[::-1, :256], OFFICE.resolution, Pose(100.0, -50.0, 0.4))


@pytest.fixture(scope='module')
def robot():
    with Graph() as graph:
        node = start_localizer(graph, {'recovery': False})
        yield Robot(graph).connect()
        assert node.stop() == 0
        assert 'Traceback' not in node.output


def output(robot):
    return robot.graph.processes[0].output


def move_to(robot, occupancy, send=None):
    """Carry the robot into a map, and send the pose a little before that map."""
    odometry, robot.simulation = (
        robot.simulation.odometry,
        Simulation(occupancy, robot.simulation.settings),
    )
    robot.simulation.odometry = odometry
    starts = output(robot).count('Starting at')
    robot.send_pose()
    robot.graph.wait_for(lambda: output(robot).count('Starting at') > starts, 'the pose')
    if robot.poses:
        robot.drive(1, hold=True)  # The pose is tied to this scan, to be applied again.
        robot.drive(8)
    (send or robot.send_map)(occupancy)
    robot.localize(hold=not robot.poses)


def test_an_early_pose_with_no_stamp_or_covariance_and_a_volatile_map(robot):
    x, y, yaw = robot.simulation.truth
    robot.send_pose(Pose(x + 0.1, y, yaw))
    robot.graph.wait_for(lambda: 'Starting at' in output(robot), 'the pose')
    robot.drive_until(lambda: len(robot.samples) > 30)
    assert not robot.poses
    volatile = robot.graph.publisher(OccupancyGrid, 'map', 1)
    message = map_message(OFFICE, 0.0, 'map')
    robot.graph.wait_for(lambda: volatile.publish(message) or 'Prepared' in output(robot), 'a map')
    robot.graph.node.destroy_publisher(volatile)
    assert robot.drive(20)[-5:].mean() < 0.06
    assert 'Searching' not in output(robot)


def test_a_pose_sent_just_before_its_map_survives(robot):
    move_to(robot, ANNEX)
    move_to(robot, OFFICE)


def test_the_same_map_again_changes_nothing(robot):
    move_to(robot, OFFICE)
    prepared = output(robot).count('Prepared')
    for _ in range(3):
        robot.send_map(OFFICE)
        assert robot.drive(5).max() < CLOSE
    assert output(robot).count('Prepared') == prepared


@pytest.mark.parametrize(
    ('damage', 'cause'),
    [
        (lambda grid: setattr(grid.info, 'width', 0), 'the map is empty'),
        (lambda grid: setattr(grid.info, 'width', 7), 'cells but holds'),
        (lambda grid: setattr(grid.info, 'height', 2**31), 'the limits are'),
        (lambda grid: setattr(grid.info, 'resolution', 0.0), 'resolution must be'),
        (lambda grid: setattr(grid.info.origin.position, 'x', np.nan), 'origin'),
        (lambda grid: setattr(grid.header, 'frame_id', ''), 'no frame_id'),
    ],
)
def test_a_damaged_map_is_refused_and_the_old_one_kept(robot, damage, cause):
    move_to(robot, OFFICE)
    grid = map_message(ANNEX, 0.0, 'map')
    damage(grid)
    robot.send_map(grid)
    robot.graph.wait_for(lambda: cause in output(robot), 'the refusal')
    assert robot.drive(5).max() < CLOSE


def test_first_map_only(robot):
    move_to(robot, OFFICE)
    prepared = output(robot).count('Prepared')
    assert robot.graph.set_parameter('amcl', 'first_map_only', True).successful
    robot.send_map(ANNEX)
    assert robot.drive(40).max() < CLOSE
    assert output(robot).count('Prepared') == prepared
    assert robot.graph.set_parameter('amcl', 'first_map_only', False).successful


def test_a_map_file_is_loaded_and_published(robot):
    move_to(robot, ANNEX)
    graph = robot.graph
    move_to(robot, OFFICE, lambda _: graph.set_parameter('amcl', 'map_file', str(OFFICE_FILE)))
    with graph.listening(OccupancyGrid, 'map', LATCHED) as maps:
        graph.wait_for(
            lambda: OFFICE.fingerprint in [map_from_message(grid).fingerprint for grid in maps]
        )
    robot.send_map(OFFICE)
    assert graph.set_parameter('amcl', 'map_file', '').successful


def test_a_pose_waits_for_its_map_for_longer_than_odometry_is_kept(robot):
    move_to(robot, OFFICE)
    start = robot.simulation.truth
    robot.drive_until(lambda: robot.simulation.truth.distance_to(start) > 3.0)
    robot.time += HISTORY_SECONDS
    robot.drive(10)
    taller = np.pad(OFFICE.cells, ((0, 9), (0, 0)), constant_values=UNKNOWN)
    robot.send_map(OccupancyMap(taller, OFFICE.resolution, OFFICE.origin))
    robot.drive_until(lambda: f'x {len(taller)} cells' in output(robot), 'the map')
    robot.drive(10)
    robot.localize()  # With no recovery, so only from close by.


def test_a_huge_map_stalls_nothing(robot):
    move_to(robot, OFFICE)
    node, graph = robot.graph.processes[0], robot.graph
    cells = np.full((12_000, 4000), UNKNOWN, np.int8)
    cells[: OFFICE.height, : OFFICE.width] = OFFICE.cells
    cells[-OFFICE.height :, -ANNEX.width :] = ANNEX.cells
    before = memory_mb(node.process.pid)
    received = graph.listen(TFMessage, '/tf', 1000) if HAS_TF else []
    robot.drive(5)
    first = robot.time
    robot.send_map(OccupancyMap(cells, OFFICE.resolution, OFFICE.origin))

    def is_prepared():
        assert lifecycle_state(graph) == 'active'
        return 'a map of 4000 x 12000' in node.output

    robot.drive_until(is_prepared, 'the map')
    robot.drive(10)
    robot.localize()  # The first pose is applied again, with the drift of the way since.
    assert memory_mb(node.process.pid) - before < 16 * cells.size / 1e6
    if HAS_TF:  # No scan that was used, meanwhile or since, was left without a transform.
        during = {stamp for pose in robot.poses if first < (stamp := robot.stamp_of(pose))}
        stamps = lambda: {round(robot.stamp_of(link) - 1, 3) for link in corrections(received)}  # noqa: E731
        graph.wait_for(lambda: during <= stamps(), 'a transform for each pose')
        assert during


def test_a_stream_of_revised_maps_holds_up_no_recovery(graph):
    node, robot = start_localizer(graph), Robot(graph).connect()
    robot.send_map(OFFICE)
    robot.send_pose()
    robot.localize()
    free = np.argwhere(OFFICE.cells == 0)

    def step():
        cells = OFFICE.cells.copy()
        cells[tuple(free[len(robot.samples)])] = UNKNOWN
        if len(robot.samples) % 3 == 0:
            robot.send_map(OccupancyMap(cells, OFFICE.resolution, OFFICE.origin))
        robot.step()

    robot.send_pose()  # Even a pose that is this recent is not given again for such a map.
    graph.wait_for(lambda: node.output.count('Starting at') == 2, 'the pose')
    robot.drive(10, step=step)
    prepared, reports, poses = node.output.count('Prepared'), len(robot.statuses), len(robot.poses)
    robot.simulation.kidnap()
    robot.drive_until(lambda: robot.error(robot.poses[-1]) > 1.0, 'the kidnap', step)
    robot.localize(step=step)
    robot.drive_until(lambda: node.output.count('Prepared') > prepared + 2, 'new maps', step)
    assert sum(robot.error(pose) > 1.0 for pose in robot.poses[poses:]) < 150
    assert not [status for status in robot.statuses[reports:] if 'map' in status.message]
