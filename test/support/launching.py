"""Run ``ros2 launch`` in a `Graph`, as people type it."""

import contextlib
import signal
import subprocess


@contextlib.contextmanager
def launched(graph, *words):
    """Yield the process, and stop it when the block is left."""
    command = ['ros2', 'launch', '--noninteractive', *map(str, words)]
    with (
        (graph.folder / 'launch.log').open('w') as log,
        subprocess.Popen(command, cwd=graph.folder, stdout=log, stderr=log) as process,
    ):
        try:
            yield process
        finally:
            process.send_signal(signal.SIGINT)
            print(output(graph))


def output(graph):
    """Return what the launch has printed so far."""
    return (graph.folder / 'launch.log').read_text()
