"""Find which columns of a table hold a pose's stamp, position and rotation."""

import math
import re
from typing import NamedTuple

from lipdf_localization.errors import InputError
from lipdf_localization.io.tables import Table, is_number

TUM = ('stamp', 'x', 'y', 'z', 'qx', 'qy', 'qz', 'qw')
QUATERNION = TUM[4:]
ADVICE = 'name the columns in a first line, such as "stamp x y z qx qy qz qw" or "stamp x y yaw"'

# "ros2 topic echo --csv" writes seconds, nanoseconds, one or two frames, and the rest. This is
# where x stands, by the row's length: PointStamped, PoseStamped, PoseWithCovarianceStamped,
# TransformStamped and Odometry.
_ECHOED = {6: 3, 10: 3, 46: 3, 11: 4, 89: 4}

_TIMES = {'s': 1.0, 'sec': 1.0, 'secs': 1.0, 'seconds': 1.0, 'ms': 1e-3, 'us': 1e-6, 'ns': 1e-9}
_LENGTHS = {'m': 1.0, 'metres': 1.0, 'meters': 1.0, 'cm': 0.01, 'mm': 0.001, 'km': 1000.0}
_LENGTHS |= {'ft': 0.3048, 'in': 0.0254}
_ANGLES = {'rad': 1.0, 'radians': 1.0, 'deg': math.pi / 180, 'degrees': math.pi / 180}
_UNITS = {'stamp': _TIMES, 'x': _LENGTHS, 'y': _LENGTHS, 'yaw': _ANGLES}
_UNIT_NAMES = {*_TIMES, *_LENGTHS, *_ANGLES, 'px', 'pixels'}

_STAMP_WORDS = {'t', 'ts', 'time', 'stamp', 'timestamp', 'sec', 'secs', 'seconds'}
_NANO_WORDS = {'nanosec', 'nsec', 'nsecs', 'nanoseconds'}
_YAW_WORDS = {'yaw', 'theta', 'heading', 'th', 'psi'}
_ROTATION_WORDS = {'q', 'quat', 'quaternion', 'orientation', 'ori', 'o', 'rotation', 'rot'}
_POSITION_WORDS = {'p', 't', 'pos', 'position', 'translation', 'trans'}
_OTHER_WORDS = {'twist', 'v', 'vel', 'velocity', 'linear', 'angular', 'rate', 'acc', 'accel'}
_OTHER_WORDS |= {'cov', 'covariance', 'var', 'std', 'sigma', 'err', 'error'}
_PROSE = {'the', 'and', 'of', 'in', 'is', 'are', 'with', 'then', 'for'}
_JOINED = re.compile(f'({"|".join(sorted(_ROTATION_WORDS | _POSITION_WORDS))})([xyzw])')


class Column(NamedTuple):
    """A column's place in a row, and its unit in SI if the header gives one."""

    place: int
    unit: float | None = None


def find_columns(table: Table) -> dict[str, Column]:
    """Return the columns by role: those of `TUM`, ``nanosec`` and ``yaw``; or raise `InputError`.

    The last line above the rows that names x and y is the header.
    """
    below: list[str] = []
    for line in reversed(table.preamble):
        headings = table.headings(line)
        if {'x', 'y'} <= {_role(heading)[0] for heading in headings}:
            try:
                return _named(headings, below, table.first)
            except InputError as error:
                raise InputError(f'line {line.number}: {error}') from None
        below = headings
    return _unnamed(table.first)


def _unnamed(row: list[str]) -> dict[str, Column]:
    if len(row) in _ECHOED and not is_number(row[2]):
        start = _ECHOED[len(row)]
        roles = TUM[1:] if len(row) >= start + 7 else TUM[1:3]
        pose = {role: Column(start + index) for index, role in enumerate(roles)}
        return {'stamp': Column(0, 1.0), 'nanosec': Column(1), **pose}
    filled = [place for place, field in enumerate(row) if field]
    if len(filled) not in (3, len(TUM)):
        raise InputError(f'its rows have {len(filled)} columns, where TUM has 8: {ADVICE}')
    return {role: Column(place) for role, place in zip(TUM, filled, strict=False)}


def _named(headings: list[str], below: list[str], row: list[str]) -> dict[str, Column]:
    """Read a header; ``below`` is the line under it, which may hold units."""
    if len(below) == len(headings) and _UNIT_NAMES.intersection(_words(' '.join(below))):
        headings = [f'{name} [{unit}]' for name, unit in zip(headings, below, strict=True)]
    places = _places(headings)
    order = sorted(places, key=places.__getitem__)
    is_prose = bool(_PROSE.intersection(heading.lower() for heading in headings))
    in_order = len(row) == len(TUM) and order == [role for role in TUM if role in places]
    if in_order and (is_prose or len(headings) != len(row)):
        return _unnamed(row)  # A sentence that mentions the columns.
    if is_prose:
        raise InputError(f'this sentence may describe the columns: {ADVICE}')
    if len(headings) < len(row) or max(places.values()) >= len(row):
        raise InputError(f'the header has {len(headings)} columns, and the rows {len(row)}')
    if len(row) == len(TUM) and all(TUM[place] == role for role, place in places.items()):
        places = {role: place for place, role in enumerate(TUM)}  # Its other names are foreign.
    if 'stamp' not in places and 0 not in places.values():
        places['stamp'] = 0
    missing = ['stamp'] * ('stamp' not in places)
    if 'yaw' not in places and places.keys() & set(QUATERNION):
        missing += [role for role in ('qz', 'qw') if role not in places]
    if missing:
        raise InputError(f'the header names no {" or ".join(missing)}: {ADVICE}')
    return {role: Column(place, _unit(role, headings[place])) for role, place in places.items()}


def _places(headings: list[str]) -> dict[str, int]:
    """Return each role's column; of several, the one whose name says so most clearly."""
    roles = [_role(heading) for heading in headings]
    names = [role for role, _ in roles]
    for place in range(3, len(roles) - 3):  # As in "x y z x y z w".
        if names[place - 3 : place + 4] == [*'xyzxyz', 'qw']:
            roles[place : place + 3] = [(role, 0) for role in QUATERNION[:3]]
    places = {}
    for role in dict.fromkeys(role for role, _ in roles if role):
        best = max(clarity for name, clarity in roles if name == role)
        first, *others = (place for place, found in enumerate(roles) if found == (role, best))
        if others:
            raise InputError(
                f'both {headings[first]!r} and {headings[others[0]]!r} may be {role}: name the '
                f'right one {role}, and the other something else'
            )
        places[role] = first
    return places


def _words(heading: str) -> list[str]:
    spaced = re.sub(r'(?<=[a-z])(?=[A-Z])', ' ', heading).lower()
    spaced = spaced.replace('°', ' deg').replace('µ', 'u').replace('μ', 'u')
    return re.findall(r'[^\W_]+', spaced)


def _role(heading: str) -> tuple[str, int]:
    """Return the role that a heading names, or '', and how clearly it does so."""
    words = _words(re.sub(r'[\[(].*', '', heading))
    if len(words) > 1 and words[-1] in _UNIT_NAMES and words[-1] != 'px':
        words.pop()
    if words and (joined := _JOINED.fullmatch(words[-1])):
        words[-1:] = joined.groups()
    if not words or _OTHER_WORDS.intersection(words):
        return '', 0
    *before, last = words
    bare = int(not before)
    if last in _NANO_WORDS:
        return ('stamp', 0) if bare and last == 'nanoseconds' else ('nanosec', bare)
    if last in _STAMP_WORDS:
        return 'stamp', 2 * ('header' in words) + ('stamp' in words or last == 'timestamp') + bare
    if last in _YAW_WORDS:
        return 'yaw', bare
    if last == 'w' or (last in ('x', 'y', 'z') and _ROTATION_WORDS.intersection(before)):
        return f'q{last}', int(bool(_ROTATION_WORDS.intersection(before)))
    if last in ('x', 'y', 'z'):
        return last, 2 * bare + bool(_POSITION_WORDS.intersection(before))
    return '', 0


def _unit(role: str, heading: str) -> float | None:
    if role not in _UNITS:
        return None
    if heading == '%time':  # Of ROS 1's "rostopic echo -p".
        return _TIMES['ns']
    words = _words(heading)
    if len(words) < 2 or words[-1] not in _UNIT_NAMES:
        return None
    if words[-1] not in _UNITS[role]:
        raise InputError(f'{heading!r} is not in {", ".join(_UNITS[role])}')
    return _UNITS[role][words[-1]]
