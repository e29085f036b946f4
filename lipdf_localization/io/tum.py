"""Trajectories in the TUM format: one ``stamp x y z qx qy qz qw`` line per pose."""

import math
import os
import reprlib
from pathlib import Path

import numpy as np

from lipdf_localization.errors import InputError
from lipdf_localization.io.files import replace_file
from lipdf_localization.io.text import read_text
from lipdf_localization.mcl.geometry.trajectory import Trajectory
from lipdf_localization.mcl.geometry.transform import Transform
from lipdf_localization.mcl.occupancy import MAX_COORDINATE
from lipdf_localization.mcl.pose import Pose

MAX_BYTES = 200_000_000


def read_tum(path: str | os.PathLike[str]) -> Trajectory:
    """Read the planar part of a trajectory, or raise `InputError` naming the line."""
    stamped: list[tuple[float, Pose]] = []
    for number, line in enumerate(read_text(Path(path), 'trajectory', MAX_BYTES).split('\n'), 1):
        words = line.partition('#')[0].replace(',', ' ').split()
        is_heading = not stamped and len(words) == 8 and words[-1].lower() == 'qw'
        if words and not is_heading:
            try:
                stamped.append(_stamped_pose(words))
            except ValueError:
                raise InputError(
                    f'{path}, line {number}: a TUM line holds the eight finite numbers '
                    f'"stamp x y z qx qy qz qw", not {reprlib.repr(line)}'
                ) from None
    if not stamped:
        raise InputError(f'the trajectory {path} holds no pose')
    return Trajectory.from_poses(stamped)


def _stamped_pose(words: list[str]) -> tuple[float, Pose]:
    stamp, x, y, z, i, j, k, w = map(float, words)
    length = math.hypot(i, j, k, w)
    if not (abs(stamp) < 1e20 and math.hypot(x, y, z) <= MAX_COORDINATE and length < math.inf):
        raise ValueError
    length = length or 1.0  # Files that know only positions leave the quaternion at zero.
    return stamp, Transform(x, y, z, i / length, j / length, k / length, w / length).planar()


def write_tum(path: str | os.PathLike[str], trajectory: Trajectory) -> None:
    """Write a trajectory; the file is replaced only once it is whole."""
    with replace_file(Path(path)) as scratch, scratch.open('w', encoding='ascii') as file:
        for stamp, (x, y, yaw) in zip(trajectory.stamps, trajectory.poses.tolist(), strict=True):
            time = np.format_float_positional(stamp, min_digits=6)
            rotation = f'0 0 {math.sin(yaw / 2):.9f} {math.cos(yaw / 2):.9f}'
            file.write(f'{time} {x:.6f} {y:.6f} 0 {rotation}\n')
