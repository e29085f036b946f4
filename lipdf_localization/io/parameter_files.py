"""Read ROS 2 parameter files, and make settings of them as nav2_amcl would."""

import difflib
import logging
import math
import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

from lipdf_localization.errors import InputError
from lipdf_localization.io.yaml_files import as_number, read_yaml
from lipdf_localization.mcl.settings import LocalizerSettings
from lipdf_localization.parameters import Declaration, Settings

PLACEHOLDER = '<robot_namespace>'

_logger = logging.getLogger(__name__)
_Settings = TypeVar('_Settings', bound=Settings)
_YAW = 'initial_pose.yaw'
_SECTION = 'ros__parameters'
# Every ROS node takes these; they are not the localizer's business.
_OF_ROS = ('use_sim_time', 'qos_overrides', 'start_type_description_service')


class NoSectionError(InputError):
    """A parameter file can be read, but holds nothing for the node."""


def read_parameters(
    path: Path, node_name: str = 'amcl', namespace: str | None = None
) -> dict[str, object]:
    """Return the values that a parameter file gives one node, by dotted name.

    Sections apply in the file's order, wildcards (``*``, ``**``) included. ``namespace`` also
    fills in ``<robot_namespace>``; None drops that and accepts the one namespace in the file.
    """
    sections = [
        (_fill(name, namespace), values)
        for name, values in _sections(read_yaml(path, 'parameter file'), '')
    ]
    if not sections:
        raise NoSectionError(f'{path} is not a ROS 2 parameter file: it has no {_SECTION} section')
    names = [_parts(name) for name, _ in sections]
    target = _only_node(names, node_name, path) if namespace is None else None
    target = target or _parts(f'{namespace or ""}/{node_name}')
    # A launch file nests the whole file under its namespace, so a bare name applies too.
    chosen = [
        values
        for name, (_, values) in zip(names, sections, strict=True)
        if _matches(name, target) or name == (node_name,)
    ]
    if not chosen:
        others = ', '.join(sorted({'/'.join(name) for name in names})[:8])
        raise NoSectionError(f'{path} has no parameters for {"/".join(target)}, only for {others}')
    return {
        name: _fill(value, namespace, is_topic='topic' in name)
        for values in chosen
        for name, value in _flatten(values, '')
    }


def _sections(content: Mapping[Any, Any], name: str) -> Iterator[tuple[str, Mapping[Any, Any]]]:
    for key, value in content.items():
        if key == _SECTION:
            if not isinstance(value, dict | None):
                raise InputError(f'{_SECTION} of {name[1:]} must hold "name: value" lines')
            # Lines that lost their indentation would otherwise be ignored without a word.
            for stray in content.keys() - {_SECTION}:
                if not isinstance(content[stray], dict):
                    raise InputError(f'{stray} of {name[1:]} must be indented under {_SECTION}')
            yield name, value or {}
        elif isinstance(value, dict):
            yield from _sections(value, f'{name}/{key}')


def _flatten(content: Mapping[Any, Any], prefix: str) -> Iterator[tuple[str, object]]:
    for key, value in content.items():
        if isinstance(value, dict):
            yield from _flatten(value, f'{prefix}{key}.')
        else:
            yield f'{prefix}{key}', value


def _fill(value: Any, namespace: str | None, *, is_topic: bool = False) -> Any:
    if isinstance(value, list):
        return [_fill(item, namespace, is_topic=is_topic) for item in value]
    if not isinstance(value, str):
        return value
    if namespace and namespace.strip('/'):
        # A relative topic would get the namespace a second time.
        root = '/' if is_topic and value.startswith(PLACEHOLDER) else ''
        return root + value.replace(PLACEHOLDER, namespace.strip('/'))
    return re.sub(f'{PLACEHOLDER}/?', '', value)


def _parts(name: str) -> tuple[str, ...]:
    return tuple(filter(None, name.split('/')))


def _only_node(names: list[tuple[str, ...]], node_name: str, path: Path) -> tuple[str, ...] | None:
    """Return the full name of the one node so called, with or without wildcards in it."""
    named = {name for name in names if name[-1:] == (node_name,)}
    exact = {name for name in named if not {'*', '**'} & set(name)}
    if (node_name,) in exact:
        return (node_name,)
    if len(exact) > 1:
        nodes = ', '.join(sorted('/'.join(name) for name in exact)[:8])
        raise InputError(f'{path} has parameters for {nodes}: choose one with --namespace')
    return max(sorted(exact or named), key=len, default=None)


def _matches(pattern: tuple[str, ...], name: tuple[str, ...]) -> bool:
    """Match a node's name, where ``*`` stands for one part and ``**`` for any number."""
    matched = {0}  # How many parts of the name the pattern so far may have covered.
    for part in pattern:
        if part == '**':
            matched = set(range(min(matched, default=len(name) + 1), len(name) + 1))
        else:
            matched = {n + 1 for n in matched if n < len(name) and part in ('*', name[n])}
    return len(name) in matched


def apply_parameters(
    settings: _Settings,
    values: Mapping[str, object],
    assigned: Mapping[str, object] | None = None,
) -> _Settings:
    """Return settings with a file's values, after `repair_parameters`, and ``assigned`` on top.

    The file's unknown names, and names without effect, are logged. A wrong value raises
    `InputError`, as does an unknown name in ``assigned``, which is never repaired.
    """
    declared = settings.declarations()
    assigned = {name: value for name, value in (assigned or {}).items() if not _is_of_ros(name)}
    for name in values:
        if name not in declared and not _is_of_ros(name):
            near = difflib.get_close_matches(name, list(declared), n=1, cutoff=0.8)
            hint = f'; did you mean {near[0]}?' if near else ''
            _logger.warning('ignoring the unknown parameter %s%s', name, hint)
    known = {name: value for name, value in values.items() if name in declared} | assigned
    result = settings.updated(repair_parameters(settings, known, fixed=assigned))
    reasons: dict[str, list[str]] = {}
    for name in known:
        if declared[name].no_effect:
            reasons.setdefault(declared[name].help, []).append(name)
    for reason, names in reasons.items():
        _logger.warning('without effect: %s. %s', ', '.join(names), reason)
    return result


def warn_of_degrees(name: str, yaw: float) -> None:
    """Log a hint for a yaw that is too large to be meant in radians."""
    if math.tau + 0.01 < abs(yaw) < math.inf:
        _logger.warning(
            '%s is %g, which is read as radians; for %g degrees, write %.4f',
            *(name, yaw, yaw, math.radians(yaw)),
        )


def _is_of_ros(name: str) -> bool:
    return name.partition('.')[0] in _OF_ROS


def repair_parameters(
    settings: Settings, values: Mapping[str, object], *, fixed: Collection[str] = ()
) -> dict[str, object]:
    """Return values for ``settings`` with the repairs that nav2_amcl makes when it configures.

    The parameters named in ``fixed`` are left as they are.
    """
    repaired = dict(values)
    if not isinstance(settings, LocalizerSettings):
        return repaired
    declared = settings.declarations()

    def number(name: str) -> Any:
        unbounded = Declaration(name, name, declared[name].default, '')
        return unbounded.check(repaired.get(name, getattr(settings, name)))

    def repair(name: str, value: object, cause: str) -> None:
        if name not in fixed:
            _logger.warning('parameter %s is %s, %s: using %s', name, number(name), cause, value)
            repaired[name] = value

    for name in ('min_particles', 'max_particles', 'laser_likelihood_max_dist'):
        if number(name) < 0:
            repair(name, declared[name].default, 'which is negative')
    if number('min_particles') > number('max_particles'):
        repair('max_particles', number('min_particles'), 'below min_particles')
    if number('min_particles') > number('max_particles') > 0:
        repair('min_particles', number('max_particles'), 'above max_particles')
    if number('resample_interval') < 1:
        repair('resample_interval', 1, 'below 1')
    if _YAW in declared and _YAW in values:
        warn_of_degrees(f'parameter {_YAW}', as_number(values[_YAW]))
    return repaired
