"""Find what is legal in a map file but seldom meant."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lipdf_localization.io.maps.reader import MapFile
from lipdf_localization.io.maps.writer import UNKNOWN_GREY
from lipdf_localization.mcl.occupancy import FREE, OCCUPIED, UNKNOWN, OccupancyMap

_USUAL_RESOLUTIONS = (0.005, 0.25)


class CellCounts(NamedTuple):
    """The number of cells of each kind; ``between`` are those of 1 to 99."""

    occupied: int
    free: int
    unknown: int
    between: int


def count_cells(occupancy: OccupancyMap) -> CellCounts:
    """Count a map's cells."""
    occupied, free, unknown = (
        int(np.count_nonzero(occupancy.cells == value)) for value in (OCCUPIED, FREE, UNKNOWN)
    )
    return CellCounts(occupied, free, unknown, occupancy.cells.size - occupied - free - unknown)


def find_traps(map_file: MapFile, counts: CellCounts) -> list[str]:
    """Return a sentence for each trap, with its fix."""
    return [*_shade_traps(map_file, counts), *_geometry_traps(map_file.occupancy)]


def find_grid_traps(occupancy: OccupancyMap, counts: CellCounts) -> list[str]:
    """Return the same for a map that came as a message."""
    traps = []
    if not counts.occupied:
        traps.append('no cell is occupied, so there is nothing to localize by')
    elif not counts.free:
        traps.append('no cell is free, so a search has no place to try')
    if counts.between:
        traps.append(
            f'{counts.between:,} cells have a value of 1 to 99, which localization treats as '
            'unknown: save the map with map_saver_cli, which rounds them'
        )
    return [*traps, *_geometry_traps(occupancy)]


def _shade_traps(map_file: MapFile, counts: CellCounts) -> Iterator[str]:
    _, metadata, histogram = map_file
    values = metadata.cell_values()
    free, occupied = metadata.free_thresh, metadata.occupied_thresh
    if metadata.mode != 'raw' and not 0 <= free < occupied <= 1:
        yield (
            f'free_thresh is {free:g} and occupied_thresh {occupied:g}; both should lie within 0 '
            'to 1, free_thresh lower (usually 0.196 and 0.65)'
        )
    grey = histogram[UNKNOWN_GREY]
    if values[UNKNOWN_GREY] == FREE and grey > 0.01 * histogram.sum():
        yield (
            f'{grey:,} cells of grey 205, which map savers use for unknown, are read as free with '
            f'free_thresh {free:g}, so the space outside the walls counts as floor: set '
            'free_thresh to 0.196'
        )
    if not counts.occupied:
        yield 'no cell is occupied, so there is nothing to localize by: check mode and negate'
    elif not counts.free:
        yield 'no cell is free, so a search has no place to try: check free_thresh and negate'
    elif counts.occupied > counts.free:
        yield (
            'more cells are occupied than free: unless the outside is drawn solid, set negate to '
            f'{int(not metadata.negate)}'
        )
    if counts.between:
        yield (
            f'mode {metadata.mode} gives {counts.between:,} cells a value of 1 to 99, which '
            'localization treats as unknown: use mode trinary'
        )
    if (transparent := counts.unknown - histogram[values == UNKNOWN].sum()) > 0:
        yield (
            f'{transparent:,} pixels are unknown for being transparent; nav2_map_server before '
            '1.3.7 reads them otherwise: save the image without an alpha channel'
        )
    if metadata.image.suffix.lower() in ('.jpg', '.jpeg'):
        yield 'JPEG blurs thin walls and speckles the cells beside them: use PNG or PGM'


def _geometry_traps(occupancy: OccupancyMap) -> Iterator[str]:
    finest, coarsest = _USUAL_RESOLUTIONS
    if not finest <= occupancy.resolution <= coarsest:
        yield (
            f'a resolution of {occupancy.resolution:g} m a cell is unusual (0.05 is common) and '
            f'makes the map {occupancy.width * occupancy.resolution:g} m wide: check its unit'
        )
    if yaw := occupancy.origin.yaw:
        unit = '; it is read as radians, not degrees' if abs(yaw) > math.tau else ''
        yield (
            f"the origin has a yaw of {yaw:g}, which is honoured here, but nav2_amcl and Nav2's "
            f'costmaps ignore it and so place the map differently{unit}'
        )
