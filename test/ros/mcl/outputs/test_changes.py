"""The node shows what has changed in the building, and saves a refreshed map."""

import numpy as np

from support.robot import OFFICE, Robot, start_localizer

# isort: split
from nav_msgs.msg import OccupancyGrid
from std_srvs.srv import Trigger

from lipdf_localization.io.maps import load_map, save_map
from lipdf_localization.mcl.occupancy import FREE, OCCUPIED, OccupancyMap
from lipdf_localization.ros.common.messages import LATCHED, map_from_message


def test_a_thing_that_has_gone_is_shown_and_cleared(graph):
    robot = Robot(graph)
    column, row = OFFICE.to_cells(np.array([robot.simulation.truth[:2]]))[0].astype(int)
    cells, box = OFFICE.cells.copy(), np.zeros(OFFICE.cells.shape, bool)
    box[row - 2 : row + 2, column - 2 : column + 2] = True
    cells[box] = OCCUPIED
    stale, path = OccupancyMap(cells, OFFICE.resolution, OFFICE.origin), graph.folder / 'old.yaml'
    save_map(path, stale)
    node = start_localizer(graph, {'map_file': path})
    robot.connect().send_pose()
    robot.localize()
    assert not graph.node.count_publishers('/map_changes')

    assert graph.set_parameter('amcl', 'gather_map_changes', True).successful
    answer = graph.call(Trigger, 'save_refreshed_map')
    assert not answer.success
    assert 'no evidence' in answer.message
    grids = graph.listen(OccupancyGrid, 'map_changes', LATCHED)
    robot.drive_until(lambda: grids and map_from_message(grids[-1]).cells[box].all(), 'the change')
    assert grids[-1].header.frame_id == 'map'

    answer = graph.call(Trigger, 'save_refreshed_map')
    saved = graph.folder / 'lipdf_localization' / 'amcl_map.yaml'
    assert answer.success
    assert str(saved) in answer.message
    refreshed = load_map(saved)
    assert (refreshed.origin, refreshed.resolution) == (OFFICE.origin, OFFICE.resolution)
    assert (refreshed.cells[box] == FREE).mean() > 0.9
    assert node.output.count('Prepared') == 1  # The map in use is still the old one.

    for own_input in (path, path.with_suffix('.yml')):  # The second has the same image.
        assert graph.set_parameter('amcl', 'refreshed_map_file', str(own_input)).successful
        assert not graph.call(Trigger, 'save_refreshed_map').success
    assert load_map(path).fingerprint == stale.fingerprint

    assert graph.set_parameter('amcl', 'gather_map_changes', False).successful
    robot.drive_until(lambda: not graph.node.count_publishers('/map_changes'), 'the topic to go')
    assert node.stop() == 0
