"""Read maps as nav2_map_server 1.3.7 and later reads them."""

import logging
import math
import os
import reprlib
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.errors import InputError
from lipdf_localization.io.maps.images import read_cells
from lipdf_localization.io.text import check_input_file
from lipdf_localization.io.yaml_files import as_number, read_yaml
from lipdf_localization.mcl.occupancy import FREE, OCCUPIED, UNKNOWN, OccupancyMap
from lipdf_localization.mcl.pose import Pose

_logger = logging.getLogger(__name__)
_KEYS = ('image', 'resolution', 'origin', 'negate', 'occupied_thresh', 'free_thresh')
_MODES = ('trinary', 'scale', 'raw')
_IMAGE_SUFFIXES = ('.pgm', '.png', '.bmp', '.jpg', '.jpeg')


class MapMetadata(NamedTuple):
    """What a map's YAML file says."""

    image: Path
    resolution: float
    origin: Pose
    negate: bool
    occupied_thresh: float
    free_thresh: float
    mode: str

    def cell_values(self) -> Array:
        """Return the (256,) int8 cell value of each shade of grey."""
        shades = np.arange(256)
        if self.mode == 'raw':
            return np.where(shades <= OCCUPIED, shades, UNKNOWN).astype(np.int8)
        # Single precision, as in the map server, decides the shades that lie on a threshold.
        free, occupied = np.clip([self.free_thresh, self.occupied_thresh], -9, 9).astype('f4')
        brightness = shades.astype(np.float32) / np.float32(255)
        occupancy = brightness if self.negate else np.float32(1) - brightness
        values = np.full(256, UNKNOWN, np.int8)
        values[occupancy >= occupied] = OCCUPIED
        values[occupancy <= free] = FREE
        if self.mode == 'scale':
            between = (occupancy > free) & (occupancy < occupied)
            values[between] = np.floor((occupancy[between] - free) / (occupied - free) * 100 + 0.5)
        return values


class MapFile(NamedTuple):
    """A map, its YAML file's values, and the (256,) count of its image's shades of grey."""

    occupancy: OccupancyMap
    metadata: MapMetadata
    histogram: Array


def load_map(path: str | os.PathLike[str]) -> OccupancyMap:
    """Load a map from its YAML file, or raise `InputError` with the cause."""
    return read_map_file(Path(path)).occupancy


def read_map_file(path: Path) -> MapFile:
    """Load a map together with what its files say."""
    path = Path(os.path.expanduser(path))
    if path.suffix.lower() in _IMAGE_SUFFIXES:
        raise InputError(f"{path} is an image; give the map's YAML file instead")
    content = read_yaml(path, 'map file')
    try:
        metadata = _metadata(content, path)
        # Refuse a bad resolution or origin before a large image is decoded.
        OccupancyMap(np.zeros((1, 1), np.int8), metadata.resolution, metadata.origin)
    except InputError as error:
        raise InputError(f'{path}: {error}') from None
    cells, histogram = read_cells(
        metadata.image, metadata.cell_values(), use_alpha=metadata.mode != 'raw'
    )
    return MapFile(OccupancyMap(cells, metadata.resolution, metadata.origin), metadata, histogram)


def _metadata(content: dict[Any, Any], path: Path) -> MapMetadata:
    missing = [key for key in _KEYS if content.get(key) is None]
    if missing:
        raise InputError(f'the map file gives no {", ".join(missing)}')
    mode = str(content.get('mode', 'trinary')).lower()
    if mode not in _MODES:
        raise _refusal('mode', f'one of {", ".join(_MODES)}', content['mode'])
    return MapMetadata(
        resolution=_number('resolution', content['resolution']),
        origin=_origin(content['origin'], path),
        negate=_negate(content['negate']),
        occupied_thresh=_number('occupied_thresh', content['occupied_thresh']),
        free_thresh=_number('free_thresh', content['free_thresh']),
        mode=mode,
        image=_find_image(content['image'], path),
    )


def _refusal(key: str, wanted: str, value: object) -> InputError:
    return InputError(f'{key} must be {wanted}, not {reprlib.repr(value)}')


def _number(key: str, value: Any) -> float:
    number = as_number(value)
    if not math.isfinite(number):
        hint = ' with a decimal point' if isinstance(value, str) and ',' in value else ''
        raise _refusal(key, f'a finite number{hint}', value)
    return number


def _negate(value: object) -> bool:
    if isinstance(value, str) and value.lower() in ('true', 'false'):
        return value.lower() == 'true'
    return value if isinstance(value, bool) else _number('negate', value) != 0


def _origin(value: object, path: Path) -> Pose:
    if not isinstance(value, list) or len(value) != 3:
        raise _refusal('origin', 'three numbers, [x, y, yaw]', value)
    x, y, yaw = value
    # Savers write this for a grid whose orientation was left as the all-zero quaternion.
    if str(yaw).lower().lstrip('+-.') == 'nan':
        _logger.warning("%s: the origin's yaw is not a number, so it is taken as 0", path)
        yaw = 0.0
    return Pose(_number('origin x', x), _number('origin y', y), _number('origin yaw', yaw))


def _find_image(name: object, path: Path) -> Path:
    if not isinstance(name, str) or not name or '\0' in name:
        raise _refusal('image', 'a file name', name)
    image = path.parent / name
    beside = path.parent / PureWindowsPath(name).name  # Splits at both kinds of slash.
    if not os.path.isfile(image) and os.path.isfile(beside):
        _logger.warning(
            '%s names the image %s, which is not there; using %s, though nav2_map_server would '
            'not: write "image: %s"',
            *(path, name, beside, beside.name),
        )
        return beside
    check_input_file(image, 'map image')
    return image
