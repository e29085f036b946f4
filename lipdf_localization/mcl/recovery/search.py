"""Find the places that fit an outline: a coarse lattice of fulcrums, then a climb from its peaks.

Poses are in the grid's frame, in metres.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.constants import ROW
from lipdf_localization.mcl.geometry.angles import wrap
from lipdf_localization.mcl.occupancy import FREE, OCCUPIED
from lipdf_localization.mcl.operations import operations
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.recovery.matching import Matcher, blurred_levels, thinned
from lipdf_localization.mcl.world.prepared import PreparedMap
from lipdf_localization.mcl.world.walls import Walls

NEAR = 3.0  # Metres around a pose that a local search covers,
NEAR_TURN = math.radians(90.0)  # and the headings either side.

_SPACING = 0.2  # Metres between fulcrums.
_SIGMA = 0.25  # Metres; a peak must be wider than the spacing to be seen.
_SURROUNDINGS = 4  # Fulcrums either side, whose mean level is what chance gives at one.
_SECTORS, _PER_SECTOR = 8, 15  # Headings, 3 degrees apart.
_BLOCK = 4  # Each block of 4 x 4 positions offers its best fulcrum in each sector.
_TILES_AT_ONCE = 64  # A tile is _BLOCK rows of ROW fulcrums.
_POINTS = 48  # That a fulcrum weighs; the climb uses more.
_RANGE = 15.0  # Metres; a farther point skips over peaks from heading to heading,
_LONGEST = 40.0  # so those up to this far serve only where nearer ones are few.
_PEAKS_PER_TILE, _PEAKS = 0.25, (200, 2000)  # That climb, and the bounds on their number.
_CLIMB = (0.1, 0.1, 0.05, 0.025)  # Metres of each step, from half the spacing to half a cell.
_ROUGH_TURNS = np.radians(np.arange(-20, 21, 4))  # What wheels may miss in a long step.
_SAME_PLACE, _SAME_HEADING = 0.5, math.radians(10.0)  # Metres and radians.


def coincide(first: Array, second: Array, reach: float = _SAME_PLACE) -> Array:
    """Return (K, L): which of (K, 3) and (L, 3) poses are one and the same place."""
    x, y, yaw = first.T[:, :, None] - second.T[:, None]
    return (x * x + y * y < reach * reach) & (np.abs(wrap(yaw)) < _SAME_HEADING)


def distinct(poses: Array) -> Array:
    """Return the indices of the (K, 3) poses that coincide with no earlier one."""
    return np.flatnonzero(~np.tril(coincide(poses, poses), -1).any(axis=1))


class _Lattice(NamedTuple):
    """A map at every `stride`-th cell, with `pad` fulcrums around it."""

    stride: int
    pad: int
    field: Array
    free: Array


def _lattice(walls: Walls, _: None) -> _Lattice:
    stride = max(round(_SPACING / walls.resolution), 1)
    spacing = stride * walls.resolution
    middles = np.s_[stride // 2 :: stride, stride // 2 :: stride]
    pad = math.ceil((_LONGEST + NEAR) / spacing) + ROW + _BLOCK
    levels = blurred_levels(walls, _SIGMA * max(spacing / _SPACING, 1))[walls.squared[middles]]
    # Anything fits clutter and lettering, so a wall counts by how it stands out.
    side = 2 * _SURROUNDINGS + 1
    padded = np.pad(levels, _SURROUNDINGS).astype(np.uint16)
    down: Array = functools.reduce(np.add, (padded[k : k + len(levels)] for k in range(side)))
    chance = sum(down[:, k : k + levels.shape[1]] for k in range(side)) / side**2
    field = (levels * (1 - 0.5 * chance / 255)).astype(np.uint8)
    cells = walls.occupancy.cells
    # A map drawn without free space still has room for a robot.
    if not (free := cells == FREE).any():
        free = cells != OCCUPIED
    return _Lattice(
        stride, pad, np.pad(field, pad), np.pad(np.pad(free, walls.border)[middles], pad)
    )


class Search:
    """Searches one map. No call changes it, so any thread may run one.

    The cost is proportional to the area searched: only tiles with free space are visited.
    """

    def __init__(self, prepared: PreparedMap, backend: str) -> None:
        self._operations = operations(backend)
        self.matcher = Matcher(prepared, backend)
        self._stride, self._pad, self._field, self._free = prepared.part(_lattice, None)
        self._spacing = self._stride / prepared.scale

    def everywhere(self, points: Array) -> Array:
        """Return (K, 3) places in all free space, at all headings."""
        starts, allowed = self._tiles(self._free, 0, 0)
        count = int(np.clip(_PEAKS_PER_TILE * len(starts), *_PEAKS))
        return self._find(points, starts, allowed, np.arange(_SECTORS * _PER_SECTOR), count)

    def near(self, points: Array, centre: Pose) -> Array:
        """Return (K, 3) places around a pose, in unknown space too."""
        reach = math.ceil(NEAR / self._spacing)
        column, row = (
            int(np.clip(value / self._spacing, 0, side - 2 * self._pad)) + self._pad
            for value, side in zip(centre[:2], self._field.shape[::-1], strict=True)
        )
        disc = np.hypot(*np.ogrid[-reach : reach + 1, -reach : reach + 1]) <= reach
        step = math.tau / (_SECTORS * _PER_SECTOR)
        count = math.ceil(2 * NEAR_TURN / step / _PER_SECTOR) * _PER_SECTOR
        headings = round(centre.yaw / step) - count // 2 + np.arange(count)
        starts, allowed = self._tiles(disc, row - reach, column - reach)
        return self._find(points, starts, allowed, headings, _PEAKS[0] // 5)

    def around(self, points: Array, guesses: list[Pose]) -> Array:
        """Return (K, 3) places close to some poses whose headings are rough."""
        starts = np.array(guesses)[:, None] + np.outer(_ROUGH_TURNS, (0, 0, 1))
        return self.matcher.climb(starts.reshape(-1, 3), points, (2 * _CLIMB[0], *_CLIMB))

    def _tiles(self, allowed: Array, top: int, left: int) -> tuple[Array, Array]:
        """Cover a mask with tiles: (T, _BLOCK) starts of their rows, and their parts of it."""
        allowed = np.pad(allowed, ((0, -len(allowed) % _BLOCK), (0, -allowed.shape[1] % ROW)))
        tiles = allowed.reshape(len(allowed) // _BLOCK, _BLOCK, -1, ROW).swapaxes(1, 2)
        down, across = np.nonzero(tiles.any(axis=(2, 3)))
        rows = top + down[:, None] * _BLOCK + np.arange(_BLOCK)
        starts = rows * self._field.shape[1] + left + across[:, None] * ROW
        return starts.astype(np.int32), tiles[down, across]

    def _find(
        self, points: Array, starts: Array, allowed: Array, headings: Array, count: int
    ) -> Array:
        metres = np.hypot(points[:, 0], points[:, 1])
        reach = _RANGE if np.count_nonzero(metres < _RANGE) >= _POINTS / 4 else _LONGEST
        ends = thinned(points[metres < reach], _POINTS)[:, :2] @ (1, 1j) / self._spacing
        if not (len(ends) and len(starts)):
            return np.empty((0, 3))
        angles = headings.reshape(-1, _PER_SECTOR) * (math.tau / (_SECTORS * _PER_SECTOR))
        turned = np.exp(1j * angles)[..., None] * ends
        offsets = np.rint(turned.imag) * self._field.shape[1] + np.rint(turned.real)
        offsets = offsets.astype(np.int32)
        cells, sectors = self._peaks(starts, allowed, offsets, count)
        heights = self._field.take(cells[:, None, None] + offsets[sectors]).sum(axis=2)
        rows, columns = np.array(np.divmod(cells, self._field.shape[1])) - self._pad
        middle = (self._stride // 2 + 0.5) / self._stride
        x, y = (columns + middle) * self._spacing, (rows + middle) * self._spacing
        poses = np.column_stack([x, y, angles[sectors, heights.argmax(axis=1)]])
        return self.matcher.climb(poses, points, _CLIMB)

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
