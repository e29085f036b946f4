"""Keep the last pose on disk, for the next start on the same map."""

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml

from lipdf_localization.arrays import Array
from lipdf_localization.errors import InputError
from lipdf_localization.io.files import replace_file
from lipdf_localization.io.yaml_files import as_number, read_yaml
from lipdf_localization.mcl.occupancy import MAX_COORDINATE, OccupancyMap
from lipdf_localization.mcl.pose import Pose

FORMAT_VERSION = 1


class SavedPose(NamedTuple):
    """A pose, and its (3, 3) covariance unless nav2_amcl wrote the file."""

    pose: Pose
    covariance: Array | None


def save_pose(
    path: Path,
    occupancy: OccupancyMap,
    pose: Pose,
    covariance: Array,
    *,
    stamp: float = 0.0,
    frame: str = 'map',
) -> None:
    """Replace the file in one step, making its folder if need be, or raise `InputError`."""
    if not (all(map(math.isfinite, pose)) and np.isfinite(covariance).all()):
        raise InputError(f'cannot save the pose {tuple(pose)}: it is not finite')
    content = {
        'format_version': FORMAT_VERSION,
        'map_fingerprint': occupancy.fingerprint,
        'timestamp': float(stamp),
        'frame_id': frame,
        'x': float(pose.x),
        'y': float(pose.y),
        'z': 0.0,
        'yaw': float(pose.yaw),
        'covariance': np.reshape(covariance, 9).astype(float).tolist(),
    }
    text = yaml.safe_dump(content, sort_keys=False, default_flow_style=None, width=1000)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replace_file(path) as scratch:
            scratch.write_text(text, encoding='utf-8')
    except OSError as error:
        raise InputError(f'cannot save the pose in {path}: {error.strerror}') from None


def load_pose(path: Path, occupancy: OccupancyMap) -> SavedPose:
    """Read a saved pose; raise `InputError` if it is absent, damaged or of another map.

    A file of nav2_amcl has no version and names no map, so it is taken on trust.
    """
    content = read_yaml(path, 'saved pose')
    ours = 'format_version' in content or 'map_fingerprint' in content
    if ours and as_number(content.get('format_version')) != FORMAT_VERSION:
        raise InputError(
            f'the saved pose {path} has format version {content.get("format_version")!r}; '
            f'this release reads version {FORMAT_VERSION}'
        )
    pose = Pose(*_numbers([content.get(key) for key in Pose._fields], 3, path).tolist())
    if not ours:
        return SavedPose(pose, None)
    if content.get('map_fingerprint') != occupancy.fingerprint:
        raise InputError(f'the saved pose {path} belongs to another map')
    return SavedPose(pose, _numbers(content.get('covariance'), 9, path).reshape(3, 3))


def _numbers(values: Any, count: int, path: Path) -> Array:
    numbers = np.array([as_number(value) for value in values] if isinstance(values, list) else [])
    if len(numbers) != count or not (np.abs(numbers) <= MAX_COORDINATE).all():
        raise InputError(f'the saved pose {path} is damaged: a number is missing or not finite')
    return numbers
