import math

import numpy as np
import pytest

pytest.importorskip('support.ros')

from std_msgs.msg import Header
from visualization_msgs.msg import Marker

from lipdf_localization.mcl.occupancy import FREE, UNKNOWN, OccupancyMap
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.ros.common.drawing import MAX_PIECES, PIECE_POINTS, Extent, Trail, ellipse


def show(screen, markers):
    """Keep what RViz would: the newest marker of each id, unless that erases it."""
    for marker in markers:
        screen.pop(marker.id, None)
        if marker.action == Marker.ADD:
            screen[marker.id] = [point.x for point in marker.points]


def test_the_extent_holds_the_known_cells_of_a_turned_map():
    cells = np.full((100, 200), UNKNOWN)
    cells[10:30, 50:150] = FREE
    turned = Pose(7.0, 3.0, math.pi / 2)
    assert Extent.of(OccupancyMap(cells, 0.1, turned)) == pytest.approx((5, 13, 2, 10))


def test_the_extent_of_an_unknown_map_is_all_of_it():
    unknown = OccupancyMap(np.full((100, 200), UNKNOWN), 0.1)
    assert Extent.of(unknown) == pytest.approx((10, 5, 20, 10))


@pytest.mark.parametrize('size', [(2, 2), (300, 8), (8, 300), (1000, 700)])
def test_a_fitted_view_holds_the_map_and_the_caption_and_symbols_show(size):
    extent = Extent(-40.0, 15.0, *size)
    scale = extent.scale_to_fit(1000, 700)
    assert scale * extent.width < 1000
    assert scale * (extent.caption[1] + extent.unit - extent.y) < 350
    assert extent.caption[1] - extent.unit > extent.y + extent.height / 2
    assert scale * extent.unit > 20


@pytest.mark.parametrize(
    ('variance', 'action'), [(4.0, Marker.ADD), (400.0, Marker.DELETE), (math.inf, Marker.DELETE)]
)
def test_an_ellipse_is_drawn_only_if_it_fits_the_view(variance, action):
    covariance = np.diag([variance, 0.1, 0.1])
    assert ellipse(Header(), Pose(), covariance, (1.0, 0.0, 0.0), 1.0).action == action


def test_a_long_trail_keeps_its_newest_part_unbroken():
    trail, screen = Trail('path', (0.0, 0.0, 1.0), 0.1, 0.0), {}
    places = (0.5 * np.arange(2 * MAX_PIECES * PIECE_POINTS)).tolist()
    for number, x in enumerate(places, 1):
        trail.add(Pose(x), 1.0)
        if number % 125 == 0:
            show(screen, trail.markers(Header(), 1.0))
    shown = sorted({x for piece in screen.values() for x in piece})
    assert len(screen) == MAX_PIECES
    assert shown == places[-len(shown) :]


def test_a_jump_leaves_a_gap_and_a_late_viewer_gets_every_part():
    trail, screen = Trail('path', (0.0, 0.0, 1.0), 0.1, 0.0), {}
    for x in (0.0, 0.1, 0.5, 1.0, 20.0, 9.0, 9.5, 5.0, 5.5):
        trail.add(Pose(x), 1.0)
    trail.markers(Header(), 1.0)
    assert len(trail.markers(Header(), 1.0)) == 2
    for _ in range(20):
        show(screen, trail.markers(Header(), 1.0))
    assert sorted(screen.values()) == [[0.0, 0.5, 1.0], [5.0, 5.5], [9.0, 9.5]]
