"""What Nav2's clients rely on: no pose for a guess, and a transform that is always there."""

import time

import numpy as np

from support.robot import CLOSE, OFFICE_FILE, Robot, change_state, corrections, start_localizer
from support.ros import needs

# isort: split
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from lipdf_localization.io.maps import load_map
from lipdf_localization.mcl.feed.messages import read_transform
from lipdf_localization.ros.common.messages import to_stamp
from lipdf_localization.ros.common.transforms import TFMessage
from lipdf_localization.sim.worlds import map_path


def test_a_guess_gives_no_pose_so_that_the_commander_keeps_sending_its_own(graph):
    node = start_localizer(graph, {'map_file': map_path('symmetric')})
    robot = Robot(graph, occupancy=load_map(map_path('symmetric'))).connect()
    for _ in range(2):  # Nor does a cleanup turn the guess into a given pose.
        robot.drive_until(lambda: robot.health['state'] == 'ambiguous', 'a guess', hold=True)
        robot.wait_for_lock(True, hold=True)
        reports = len(robot.statuses)
        robot.drive_until(lambda: len(robot.statuses) > reports + 1, hold=True)  # noqa: B023
        assert not robot.poses
        for transition in ('deactivate', 'cleanup', 'configure', 'activate'):
            assert change_state(graph, transition)
    assert 'Starting at' not in node.output
    robot.drive_until(lambda: robot.poses, step=lambda: (robot.send_pose(), robot.step(hold=True)))
    assert robot.error(robot.poses[0]) < 2 * CLOSE


@needs('tf2_ros')
def test_the_fresh_transform_covers_the_present_until_the_tolerance_has_passed(graph):
    """Time is simulated, and moves on only when tf2 can place the robot's odometry at it."""
    import tf2_ros

    parameters = {'map_file': OFFICE_FILE, 'use_sim_time': True, 'fresh_transform': True}
    start_localizer(graph, parameters)
    robot, buffer = Robot(graph).connect(), tf2_ros.Buffer()
    listener = tf2_ros.TransformListener(buffer, graph.node)
    clock, received = graph.publisher(Clock, '/clock', 1), graph.listen(TFMessage, '/tf', 1000)

    def newest():
        return max(map(robot.stamp_of, corrections(received)), default=0.0)

    def reach(now, stamp):
        graph.wait_for(lambda: clock.publish(Clock(clock=to_stamp(now))) or newest() >= stamp)

    def step():
        clock.publish(Clock(clock=to_stamp(robot.time + 0.1)))
        robot.step()

    robot.send_pose()
    robot.localize(step=step)
    robot.drive(10, step=step)  # Past the first transform's stamp.
    leads = []
    for count in range(40):
        sample = robot.advance()
        robot.send_odometry(sample)
        if count % 2:  # A laser of 5 Hz.
            robot.scans.publish(robot.scan_message(sample))
        reach(robot.time, robot.time + 0.15)  # Beyond the next tick of the clock.
        leads.append(newest() - robot.time)
        query = 'map', 'base_footprint', Time.from_msg(to_stamp(robot.time))
        graph.wait_for(lambda: buffer.can_transform(*query), 'tf2')  # noqa: B023
        found = read_transform(buffer.lookup_transform(*query)).planar()
        assert found.distance_to(sample.truth) < CLOSE
    assert np.median(leads) < 0.7  # A clock that ran ahead of a busy node lengthens it.

    graph.wait_for(lambda: robot.stamp_of(robot.poses[-1]) == robot.time, 'the last pose')
    for later in np.arange(0.1, 1.5, 0.1):
        reach(robot.time + later, robot.time + min(later + 0.1, 1.0) - 1e-3)
    assert newest() == round(robot.time + 1.0, 3)
    assert 'another node' not in robot.health['warnings']
    listener.unregister()


@needs('tf2_ros')
def test_a_parked_robot_is_served_in_batches_and_still_notices_a_kidnap(graph):
    start_localizer(graph, {'map_file': OFFICE_FILE, 'update_min_d': 0.25})
    robot, received = Robot(graph).connect(), graph.listen(TFMessage, '/tf', 1000)
    robot.send_pose()
    robot.localize()
    parked_at, due = robot.time, 0.0

    def answered():
        stamps = {round(robot.stamp_of(link) - 1.0, 3) for link in corrections(received)}
        return sorted(stamp for stamp in stamps if stamp > parked_at)

    def stand():  # In real time, since the node never naps while stamps outrun the wall clock.
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + 0.1
            robot.step(hold=True)

    def is_batched():
        return len(answered()) > 20 and np.mean(np.diff(answered()[-6:])) > 0.19

    robot.drive_until(is_batched, 'batches', stand)
    graph.wait_for(lambda: answered()[-1] == robot.time, 'a transform for the newest scan')
    robot.simulation.kidnap()
    robot.drive_until(
        lambda: robot.pose.distance_to(robot.simulation.truth) < CLOSE, 'the new place', stand
    )
