"""Let a node take the parameter files that ``lipdf replay`` takes.

ROS's own reader refuses a ``<robot_namespace>`` placeholder, and in a namespace it passes over a
section under the node's bare name without a word.
"""

import contextlib
import json
import logging
import re
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from lipdf_localization.errors import InputError
from lipdf_localization.io.parameter_files import NoSectionError, read_parameters

_log = logging.getLogger(__name__)


@contextlib.contextmanager
def plain_parameter_files(arguments: Sequence[str], node_name: str) -> Iterator[list[str]]:
    """Yield a command line in which each ``--params-file`` holds just this node's values.

    A file that cannot be rewritten is left for ROS to read, or to refuse.
    """
    namespace = _remapped(arguments, node_name, '__ns') or '/'
    name = _remapped(arguments, node_name, '__node|__name') or node_name
    rewritten = list(arguments)
    with contextlib.ExitStack() as stack:
        for index, argument in enumerate(arguments[1:], start=1):
            if arguments[index - 1] == '--params-file':
                with contextlib.suppress(InputError, OSError):
                    values = _values(Path(argument), name, namespace)
                    file = stack.enter_context(tempfile.NamedTemporaryFile('w', suffix='.yaml'))
                    json.dump({'/**': {'ros__parameters': values}}, file, default=str)
                    file.flush()
                    rewritten[index] = file.name
        yield rewritten


def _remapped(arguments: Sequence[str], node_name: str, keys: str) -> str | None:
    matches = (re.fullmatch(f'(?:{node_name}:)?(?:{keys}):=(.+)', word) for word in arguments)
    return next((match[1] for match in matches if match), None)


def _values(path: Path, name: str, namespace: str) -> dict[str, object]:
    try:
        values = read_parameters(path, name, namespace)
    except NoSectionError as error:  # Any other file may still suit ROS, as launch's do.
        _log.warning('warning: %s', error)
        raise
    return {name: value for name, value in values.items() if value not in (None, [])}
