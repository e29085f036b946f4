import itertools
import math
from types import SimpleNamespace

import numpy as np
import pytest

from support import floors
from support.ros import Graph

# isort: split
from builtin_interfaces.msg import Time
from visualization_msgs.msg import Marker, MarkerArray

from lipdf_localization.mcl.estimate import Estimate, State
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.ros.mcl.markers import Markers
from lipdf_localization.ros.sim.markers import TruthMarkers

MAP = floors.flat()
COVARIANCE = np.array([[4.0, 1.5, 0.0], [1.5, 1.0, 0.0], [0.0, 0.0, 9.0]])
SECONDS = itertools.count(1)


@pytest.fixture
def graph():
    with Graph() as graph:
        yield graph


@pytest.fixture
def draw(graph):
    """Return a function that shows an estimate, and returns the markers that arrive, by name."""
    markers, received = Markers(graph.node), graph.listen(MarkerArray, 'localizer_markers', 10)

    def draw(state, pose, rivals=()):
        localizer = SimpleNamespace(occupancy=MAP, rivals=lambda: np.reshape(rivals, (-1, 3)))
        estimate = Estimate(0.0, pose, COVARIANCE, state, 1.0, True, 1, 0.0, 0.0)
        stamp = Time(sec=next(SECONDS))

        def arrived():
            markers.send(stamp, 'floor', localizer, estimate)
            return received and received[-1].markers[0].header.stamp == stamp

        graph.wait_for(arrived, 'markers')
        return {marker.ns: marker for marker in received[-1].markers}

    draw.markers, draw.received = markers, received
    return draw


def corners(marker):
    return np.array([(point.x, point.y) for point in marker.points])


def test_each_state_has_its_word_and_a_colour_of_its_own(draw):
    colours = set()
    for state in State:
        shown = draw(state, Pose(2.0, 3.0))
        assert shown['state'].text == state.name
        assert shown['state'].color == shown['estimate'].color
        colours.add(str(shown['state'].color))
    assert len(colours) == len(State)


def test_the_estimate_and_its_rivals_are_drawn_where_they_are_and_then_erased(draw):
    rivals = [(8.0, 1.0, 0.0), (math.nan, 0.0, 0.0), (2.1, 3.0, 1.5), (2.0, 3.0, -1.5)]
    shown = draw(State.AMBIGUOUS, Pose(2.0, 3.0, math.pi / 2), rivals)
    assert {marker.header.frame_id for marker in shown.values()} == {'floor'}
    tip = corners(shown['estimate'])[0]
    assert tip[0] == pytest.approx(2.0) and tip[1] > 3.0
    centres = corners(shown['rivals']).reshape(2, -1, 2).mean(axis=1)
    assert centres == pytest.approx(np.array([(8, 1), (2, 3)]), abs=0.06)

    shown = draw(State.SEARCHING, None)
    assert {shown[name].action for name in ('estimate', 'rivals', 'covariance')} == {Marker.DELETE}


def test_the_ellipse_holds_95_percent_of_the_position(draw):
    offsets = corners(draw(State.LOST, Pose(2.0, 3.0, 1.0))['covariance']) - (2, 3)
    squares = np.sum(offsets @ np.linalg.inv(COVARIANCE[:2, :2]) * offsets, axis=1)
    assert 1 - np.exp(-squares / 2) == pytest.approx(0.95, abs=1e-4)


def test_the_path_follows_the_estimate(draw):
    for x in (2.0, 2.5, 3.0):
        shown = draw(State.TRACKING, Pose(x, 3.0))
    assert corners(shown['path']).tolist() == [[2, 3], [2.5, 3], [3, 3]]


def test_waiting_replaces_the_last_state(graph, draw):
    draw(State.TRACKING, Pose())
    draw.markers.send_waiting()
    graph.wait_for(lambda: draw.received[-1].markers[0].text == 'WAITING', 'the new caption')
    caption = draw.received[-1].markers[0]
    assert (caption.ns, caption.header.frame_id) == ('state', 'floor')


def test_without_a_listener_neither_localizer_nor_estimate_is_looked_at(graph):
    markers = Markers(graph.node)
    markers.send(Time(), 'map', None, None)
    markers.close()
    assert graph.node.count_publishers('localizer_markers') == 0


def test_the_truth_is_a_ring_around_the_robot(graph):
    markers = TruthMarkers(graph.node, MAP)
    received = graph.listen(MarkerArray, 'ground_truth_markers', 10)
    graph.wait_for(lambda: markers.send(1.0, Pose(4.0, 2.0)) or received, 'markers')
    radii = np.hypot(*(corners(received[0].markers[0])[:-1] - (4, 2)).T)
    assert radii == pytest.approx(radii[0])
