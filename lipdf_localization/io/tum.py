"""Trajectories: written in the TUM format, and read from it or from any table with a header."""

import math
import os
from array import array
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.errors import InputError
from lipdf_localization.io.files import replace_file
from lipdf_localization.io.pose_columns import ADVICE, QUATERNION, Column, find_columns
from lipdf_localization.io.tables import Table, is_number
from lipdf_localization.io.text import read_text
from lipdf_localization.mcl.geometry.angles import wrap
from lipdf_localization.mcl.geometry.trajectory import Trajectory
from lipdf_localization.mcl.occupancy import MAX_COORDINATE

MAX_BYTES = 200_000_000

_LARGEST_STAMP = 1e20
_UPRIGHT = 0.25  # The most that qx and qy come to for a robot that leans by 30 degrees.


class Reference(NamedTuple):
    """A trajectory, and whether its file gave rotations; where it did not, every yaw is 0."""

    trajectory: Trajectory
    has_rotations: bool


def read_tum(path: str | os.PathLike[str]) -> Trajectory:
    """Read the planar part of a trajectory, or raise `InputError` naming the cause."""
    return read_reference(path).trajectory


def read_reference(path: str | os.PathLike[str]) -> Reference:
    """Read a trajectory likewise, and tell whether it has rotations."""
    table = Table(read_text(Path(os.path.expanduser(path)), 'trajectory', MAX_BYTES))
    if not table.first:
        raise InputError(f'the trajectory {path} holds no pose: no line is a row of numbers')
    try:
        columns = find_columns(table)
        values = _values(table, columns)
        yaws = _yaws(values, columns)
        x, y = (values[axis] * (columns[axis].unit or 1.0) for axis in 'xy')
        poses = np.column_stack([x, y, np.zeros(len(x)) if yaws is None else np.nan_to_num(yaws)])
        trajectory = Trajectory(_stamps(values, columns['stamp'].unit), poses)
    except InputError as error:
        raise InputError(f'cannot read the trajectory {path}: {error}') from None
    return Reference(trajectory, yaws is not None and not np.isnan(yaws).any())


def _values(table: Table, columns: dict[str, Column]) -> dict[str, Array]:
    numbers = array('d')
    limits = [_LARGEST_STAMP if r in ('stamp', 'nanosec') else MAX_COORDINATE for r in columns]
    needed = max(column.place for column in columns.values()) + 1
    is_all_used = needed == len(table.first)
    for line, fields in table.rows():
        try:
            if len(fields) < needed or (is_all_used and any(map(is_number, fields[needed:]))):
                raise ValueError(f'it has {len(fields)} columns, not {len(table.first)}')
            for (role, column), limit in zip(columns.items(), limits, strict=True):
                numbers.append(table.number(fields[column.place]))
                if not abs(numbers[-1]) <= limit:
                    raise ValueError(f'its {role} must be finite and within {limit:g}')
        except ValueError as error:
            raise InputError(f'line {line.number}, {line.text[:60]!r}: {error}') from None
    return dict(zip(columns, np.reshape(numbers, (-1, len(columns))).T, strict=True))


def _stamps(values: dict[str, Array], unit: float | None) -> Array:
    stamps = values['stamp']
    if 'nanosec' in values and not (stamps % 1).any() and stamps.max() < 1e11:
        return stamps + values['nanosec'] / 1e9
    distinct = np.unique(stamps)
    if 10 * len(distinct) < len(stamps):
        raise InputError(
            f'its {len(stamps)} poses have only {len(distinct)} different stamps: export them '
            'with all their digits, which a spreadsheet drops'
        )
    if unit is None:
        # Dates of this era show their unit by their size, and simulated time by its steps.
        dated = [unit for unit in (1.0, 1e-3, 1e-6, 1e-9) if 9e8 < distinct[0] * unit < 3e9]
        is_whole = len(distinct) > 1 and not (distinct % 1).any()
        leaps = is_whole and np.median(np.diff(distinct)) > 1e6
        unit = 1e-9 if leaps and dated in ([], [1.0], [1e-3]) else next(iter(dated), 1.0)
    return stamps / round(1 / unit)


def _yaws(values: dict[str, Array], columns: dict[str, Column]) -> Array | None:
    """Return the headings, NaN where a quaternion is left at zero; None if there is no column."""
    if 'qz' in values and 'qw' in values:
        zeros = np.zeros(len(values['qw']))
        return _quaternion_yaws(np.array([values.get(role, zeros) for role in QUATERNION]))
    if 'yaw' not in values:
        return None
    yaws, unit = values['yaw'], columns['yaw'].unit
    if unit is None and np.abs(yaws).max() > math.tau + 0.01:
        raise InputError(
            f'its yaw reaches {np.abs(yaws).max():g}, which may be degrees: name the column '
            'yaw_deg or yaw_rad'
        )
    return wrap(yaws * (unit or 1.0))


def _quaternion_yaws(quaternions: Array) -> Array:
    lengths = np.linalg.norm(quaternions, axis=0)
    given = lengths[lengths > 0]
    if len(given) and given.max() > 2 * given.min():
        raise InputError(f'the columns read as qx, qy, qz and qw are no quaternions: {ADVICE}')
    i, j, k, w = quaternions / np.where(lengths > 0, lengths, np.nan)
    # With w first, a robot that turns on the floor would read as one that rolls over.
    if (np.hypot(i, j) > _UPRIGHT).any() and (np.hypot(j, k) < _UPRIGHT).all():
        raise InputError(f'its quaternions seem to begin with w, where TUM ends with it: {ADVICE}')
    return np.arctan2(2 * (i * j + k * w), 1 - 2 * (j * j + k * k))


def format_stamp(stamp: float) -> str:
    """Return a stamp with all the digits that it takes to read the same one back."""
    return np.format_float_positional(stamp, min_digits=6)


def write_tum(path: str | os.PathLike[str], trajectory: Trajectory) -> None:
    """Write a trajectory; the file is replaced only once it is whole."""
    with (
        replace_file(Path(os.path.expanduser(path))) as scratch,
        scratch.open('w', encoding='ascii') as file,
    ):
        for stamp, (x, y, yaw) in zip(trajectory.stamps, trajectory.poses.tolist(), strict=True):
            rotation = f'0 0 {math.sin(yaw / 2):.9f} {math.cos(yaw / 2):.9f}'
            file.write(f'{format_stamp(stamp)} {x:.6f} {y:.6f} 0 {rotation}\n')
