"""Write maps as nav2_map_server reads them, in every release."""

import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import yaml

from lipdf_localization.errors import InputError
from lipdf_localization.io.files import check_outputs, replace_file
from lipdf_localization.mcl.occupancy import FREE, OCCUPIED, OccupancyMap

UNKNOWN_GREY = 205  # In which map savers draw unknown cells.

_SHADES = np.full(256, UNKNOWN_GREY, np.uint8)
_SHADES[[FREE, OCCUPIED]] = 254, 0
_BAND_ROWS = 256


def map_outputs(path: Path) -> tuple[Path, Path]:
    """Return the YAML file and the image that `save_map` writes, or raise `InputError`."""
    if path.suffix.lower() not in ('.yaml', '.yml'):
        raise InputError(f'cannot write the map {path}: name it .yaml; its image goes beside it')
    return path, path.with_suffix('.pgm')


def save_map(
    path: str | os.PathLike[str], occupancy: OccupancyMap, *, keep: Iterable[Path | None] = ()
) -> None:
    """Write a YAML file and a PGM image beside it; neither may be one of the files to ``keep``."""
    path, image = map_outputs(Path(os.path.expanduser(path)))
    check_outputs((path, image), keep)
    content = {
        'image': image.name,
        'mode': 'trinary',
        'resolution': occupancy.resolution,
        'origin': list(occupancy.origin),
        'negate': 0,
        'occupied_thresh': 0.65,
        'free_thresh': 0.196,
    }
    text = yaml.safe_dump(content, sort_keys=False, default_flow_style=None, allow_unicode=True)
    # Both are written before either replaces an older file.
    with replace_file(path) as scratch:
        scratch.write_text(text, encoding='utf-8')
        with replace_file(image) as scratch_image, scratch_image.open('wb') as file:
            file.write(b'P5\n%d %d\n255\n' % (occupancy.width, occupancy.height))
            rows = occupancy.cells.view(np.uint8)[::-1]
            for top in range(0, len(rows), _BAND_ROWS):
                file.write(_SHADES[rows[top : top + _BAND_ROWS]].tobytes())
