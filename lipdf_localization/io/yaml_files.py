"""The one YAML reader, for maps, parameter files and saved poses."""

import logging
import math
import re
from pathlib import Path
from typing import Any

import yaml

from lipdf_localization.errors import InputError
from lipdf_localization.io.text import read_text

MAX_BYTES = 1_000_000
MAX_DEPTH = 32
MAX_VALUES = 50_000  # Counted with every alias written out.

_logger = logging.getLogger(__name__)


class _Loader(yaml.SafeLoader):
    """A safe loader that stops at the limits, and reads what the ROS parsers read."""

    def __init__(self, text: str, path: Path) -> None:
        super().__init__(text)
        self._path = path
        self._depth = self._deepest = self._values = 0
        self._extents: dict[str, tuple[int, int]] = {}  # By anchor: its values and its depth.

    def compose_node(self, parent: Any, index: Any) -> Any:
        event = self.peek_event()
        if isinstance(event, yaml.AliasEvent):
            if event.anchor in self.anchors and event.anchor not in self._extents:
                raise InputError(f'the alias *{event.anchor} contains itself')
            self._count(*self._extents.get(str(event.anchor), (0, 0)))
            return super().compose_node(parent, index)
        values, deepest, self._deepest = self._values, self._deepest, self._depth
        self._count(1, 1)
        self._depth += 1
        node = super().compose_node(parent, index)
        self._depth -= 1
        if event.anchor:
            self._extents[event.anchor] = self._values - values, self._deepest - self._depth
        self._deepest = max(deepest, self._deepest)
        return node

    def _count(self, values: int, depth: int) -> None:
        self._values += values
        self._deepest = max(self._deepest, self._depth + depth)
        if self._values > MAX_VALUES:
            raise InputError(f'it holds more than {MAX_VALUES:,} values, which is the limit')
        if self._deepest > MAX_DEPTH:
            raise InputError(f'it is nested more than {MAX_DEPTH} deep, which is the limit')

    def flatten_mapping(self, node: yaml.MappingNode) -> None:
        """Join sections of the same name, and warn of values that are given twice."""
        entries: dict[object, tuple[yaml.Node, yaml.Node]] = {}
        for key, value in node.value:
            name = key.value if isinstance(key, yaml.ScalarNode) and key.value != '<<' else key
            earlier = entries[name][1] if name in entries else None
            if isinstance(earlier, yaml.MappingNode) and isinstance(value, yaml.MappingNode):
                value = yaml.MappingNode(value.tag, earlier.value + value.value)
            elif earlier is not None and earlier.value != value.value:
                _logger.warning('%s gives %s twice; the last counts', self._path, name)
            entries[name] = key, value
        node.value = list(entries.values())
        super().flatten_mapping(node)
        # What `<<` brought in is overridden on purpose, and must not look like a repeat later.
        node.value = list({str(pair[0].value): pair for pair in node.value}.values())


# YAML 1.1 would read 1e-3 as a string, and a file named after its day as a date.
_Loader.add_implicit_resolver(
    'tag:yaml.org,2002:float',
    re.compile(r'[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$'),
    '-+.0123456789',
)
_Loader.add_constructor('tag:yaml.org,2002:timestamp', lambda loader, node: str(node.value))


def read_yaml(path: Path, kind: str) -> dict[Any, Any]:
    """Return the mapping that a YAML file holds; ``kind`` names the file in errors."""
    text = '\n'.join(map(_without_inner_tabs, read_text(path, kind, MAX_BYTES).split('\n')))
    try:
        content = _Loader(text, path).get_single_data()
    except yaml.MarkedYAMLError as error:
        line = f'line {error.problem_mark.line + 1}: ' if error.problem_mark else ''
        cause = ' '.join(filter(None, (error.context, error.problem)))
        if "character '\\t'" in cause:
            cause = 'it is indented with a tab; use spaces'
        raise InputError(f'cannot read the {kind} {path}: {line}{cause}') from None
    except (yaml.YAMLError, ValueError, LookupError, TypeError, OverflowError) as error:
        cause = str(error).partition('\n')[0]
        raise InputError(f'cannot read the {kind} {path}: {cause}') from None
    if not isinstance(content, dict):
        cause = 'it is empty' if content is None else 'it has no "key: value" lines'
        raise InputError(f'cannot read the {kind} {path}: {cause}')
    return content


def as_number(value: Any) -> float:
    """Read a number, which an editor or a YAML tool may have quoted; NaN for anything else."""
    try:
        return math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _without_inner_tabs(line: str) -> str:
    """Replace the tabs that do not indent, which ROS accepts and PyYAML does not."""
    content = line.lstrip(' \t')
    if not content or content.startswith('#'):
        return ''
    return line[: -len(content)] + content.replace('\t', ' ')
