"""Find the places that fit a scan: a coarse lattice of fulcrums, then a climb from its peaks."""

import math
from typing import NamedTuple

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.constants import ROW
from lipdf_localization.mcl.geometry.angles import wrap
from lipdf_localization.mcl.occupancy import FREE, OCCUPIED
from lipdf_localization.mcl.operations import operations
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.recovery.matching import Matcher, blurred_levels
from lipdf_localization.mcl.sensor.beams import Beams
from lipdf_localization.mcl.world.walls import Walls

NEAR = 3.0  # Metres around a pose that a local search covers,
NEAR_TURN = math.radians(90.0)  # and the headings either side.

_SPACING = 0.2  # Metres between fulcrums.
_SIGMA = 0.25  # Metres; a peak must be wider than the spacing to be seen.
_SECTORS, _PER_SECTOR = 8, 15  # Headings, 3 degrees apart.
_BLOCK = 4  # Each block of 4 x 4 positions offers its best fulcrum in each sector.
_TILES_AT_ONCE = 64  # A tile is _BLOCK rows of ROW fulcrums.
_BEAMS, _FEWEST_BEAMS = 40, 12
_RANGE = 15.0  # Metres; the end of a longer beam skips over peaks from heading to heading,
_LONGEST = 40.0  # so those up to this length serve only where shorter ones are few.
_PEAKS_PER_TILE, _FEWEST_PEAKS, _MOST_PEAKS = 0.25, 200, 2000
_PEAKS_PER_METRE = 20  # Of a local search's radius.
_NEARNESS = 0.02  # The share of a fulcrum's height that each metre from the centre costs.
_CLIMB = (0.1, 0.1, 0.05, 0.025)  # Metres.
_SAME_PLACE = 0.35  # Metres,
_SAME_HEADING = math.radians(10.0)


class Places(NamedTuple):
    """(K, 3) poses in cells and their (K,) fits, best first."""

    poses: Array
    fits: Array


def coincide(first: Array, second: Array, resolution: float) -> Array:
    """Return (K, L): which of (K, 3) and (L, 3) poses in cells are one and the same place."""
    x, y, yaw = first.T[:, :, None] - second.T[:, None]
    reach = max(_SAME_PLACE / resolution, 2.0)
    return (x * x + y * y < reach * reach) & (np.abs(wrap(yaw)) < _SAME_HEADING)


def distinct(poses: Array, resolution: float) -> Array:
    """Return the indices of the (K, 3) poses that coincide with no earlier one."""
    return np.flatnonzero(~np.tril(coincide(poses, poses, resolution), -1).any(axis=1))


class Search:
    """Searches one map. No call changes it, so any thread may run one.

    The cost is proportional to the area searched: only tiles with free space are visited.
    """

    def __init__(self, walls: Walls, matcher: Matcher, backend: str) -> None:
        self._operations = operations(backend)
        self._walls, self._matcher = walls, matcher
        self._stride = stride = max(round(_SPACING / walls.resolution), 1)
        self._spacing = stride * walls.resolution
        levels, _ = blurred_levels(walls, max(_SIGMA, _SIGMA / _SPACING * self._spacing))
        middles = np.s_[stride // 2 :: stride, stride // 2 :: stride]
        self._pad = pad = math.ceil((_LONGEST + NEAR) / self._spacing) + ROW + _BLOCK
        self._field = np.pad(levels[walls.squared[middles]], pad)
        cells = walls.occupancy.cells
        # A map drawn without free space still has room for a robot.
        if not (free := cells == FREE).any():
            free = cells != OCCUPIED
        self._open = np.pad(walls.solid[middles] == 0, pad)
        self._free_tiles = self._tiles(np.pad(np.pad(free, walls.border)[middles], pad), 0, 0)

    def everywhere(self, beams: Beams) -> Places:
        """Search all free space at all headings."""
        starts, allowed = self._free_tiles
        count = int(np.clip(_PEAKS_PER_TILE * len(starts), _FEWEST_PEAKS, _MOST_PEAKS))
        return self._find(beams, starts, allowed, np.arange(_SECTORS * _PER_SECTOR), count)

    def near(self, beams: Beams, centre: Pose, metres: float = NEAR) -> Places:
        """Search around a pose in cells, unknown space included; of equals, take the nearer."""
        reach = math.ceil(metres / self._spacing)
        column, row = (
            int(np.clip(value / self._stride, 0, side - 2 * self._pad)) + self._pad
            for value, side in zip(centre[:2], self._field.shape[::-1], strict=True)
        )
        down, across = np.ogrid[-reach : reach + 1, -reach : reach + 1]
        window = self._open[row - reach : row + reach + 1, column - reach : column + reach + 1]
        distance = np.hypot(down, across)
        disc = (window & (distance <= reach)) * (1 - _NEARNESS * self._spacing * distance)
        step = math.tau / (_SECTORS * _PER_SECTOR)
        count = math.ceil(2 * NEAR_TURN / step / _PER_SECTOR) * _PER_SECTOR
        headings = round(centre.yaw / step) - count // 2 + np.arange(count)
        starts, allowed = self._tiles(disc, row - reach, column - reach)
        return self._find(beams, starts, allowed, headings, int(_PEAKS_PER_METRE * metres))

    def _tiles(self, allowed: Array, top: int, left: int) -> tuple[Array, Array]:
        """Cover a mask with tiles: (T, _BLOCK) starts of their rows, and their parts of it."""
        allowed = np.pad(allowed, ((0, -len(allowed) % _BLOCK), (0, -allowed.shape[1] % ROW)))
        tiles = allowed.reshape(len(allowed) // _BLOCK, _BLOCK, -1, ROW).swapaxes(1, 2)
        down, across = np.nonzero(tiles.any(axis=(2, 3)))
        rows = top + down[:, None] * _BLOCK + np.arange(_BLOCK)
        starts = rows * self._field.shape[1] + left + across[:, None] * ROW
        return starts.astype(np.int32), tiles[down, across]

    def _find(
        self, beams: Beams, starts: Array, allowed: Array, headings: Array, count: int
    ) -> Places:
        ends = self._coarse_ends(beams)
        if not (len(ends) and len(starts)):
            return Places(np.empty((0, 3)), np.empty(0))
        angles = headings.reshape(-1, _PER_SECTOR) * (math.tau / (_SECTORS * _PER_SECTOR))
        turned = np.exp(1j * angles)[..., None] * ends
        offsets = np.rint(turned.imag) * self._field.shape[1] + np.rint(turned.real)
        offsets = offsets.astype(np.int32)
        cells, sectors = self._peaks(starts, allowed, offsets, count)
        heights = self._field.take(cells[:, None, None] + offsets[sectors]).sum(axis=2)
        rows, columns = np.array(np.divmod(cells, self._field.shape[1])) - self._pad
        middle = self._stride // 2 + 0.5
        poses = np.column_stack(
            [
                columns * self._stride + middle,
                rows * self._stride + middle,
                angles[sectors, heights.argmax(axis=1)],
            ]
        )
        poses = self._matcher.climb(poses, beams, _CLIMB)
        fits = self._matcher.fits(poses, beams)
        best = np.argsort(-fits, kind='stable')[:_FEWEST_PEAKS]
        best = best[distinct(poses[best], self._walls.resolution)]
        return Places(poses[best], fits[best])

    def _coarse_ends(self, beams: Beams) -> Array:
        """Return the beam ends that the lattice uses, as complex numbers in its steps."""
        metres = np.hypot(*beams.ends.T) * self._walls.resolution
        short = metres < _RANGE
        chosen = short if short.sum() >= _FEWEST_BEAMS else metres < _LONGEST
        return beams.subset(chosen).at_most(_BEAMS).ends.view(np.complex64)[:, 0] / self._stride

    def _peaks(
        self, starts: Array, allowed: Array, offsets: Array, count: int
    ) -> tuple[Array, Array]:
        """Return the flat cells and the sectors of the highest blocks' best fulcrums."""
        flat, blocks = self._field.reshape(-1), ROW // _BLOCK
        # A fulcrum's height and its place in its block share one number, so a maximum finds both.
        within = np.add.outer(np.arange(_BLOCK) * _BLOCK, np.arange(ROW) % _BLOCK) / _BLOCK**2
        best = np.empty((len(offsets), len(starts), blocks), dtype=np.float32)
        for first in range(0, len(starts), _TILES_AT_ONCE):
            part = slice(first, first + _TILES_AT_ONCE)
            rows = starts[part].ravel()
            sums = np.empty((_PER_SECTOR, len(rows), ROW), dtype=np.float32)
            for sector, turned in enumerate(offsets):
                self._operations.sum_rows(flat, rows, turned, sums)
                heights = np.floor(sums.max(axis=0).reshape(-1, _BLOCK, ROW) * allowed[part])
                heights += within
                by_column = heights.max(axis=1).reshape(-1, blocks, _BLOCK)
                best[sector, part] = np.maximum.reduce(list(np.moveaxis(by_column, 2, 0)))
        count = min(count, best.size)
        top = np.argpartition(best, -count, axis=None)[-count:]
        top = top[best.ravel()[top] >= 1]
        sectors, tiles, block = np.unravel_index(top, best.shape)
        row, column = np.divmod((best.ravel()[top] % 1 * _BLOCK**2).astype(int), _BLOCK)
        return starts[tiles, row] + block * _BLOCK + column, sectors
