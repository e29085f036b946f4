import pytest


@pytest.fixture
def graph():
    """A private ROS graph, in which no node may log a traceback."""
    from support.ros import Graph  # Here, since it skips the test where there is no ROS.

    with Graph() as graph:
        yield graph
        for node in graph.processes:
            assert 'Traceback' not in node.output, node.output
