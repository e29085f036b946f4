"""The operation on point clouds: from a message's bytes to the nearest surface on each bearing."""

import numpy as np

from lipdf_localization.arrays import Array

_TYPES = {6: 'u4', 7: 'f4', 8: 'f8'}  # By their numbers in ``sensor_msgs/PointField``.


def nearest_surfaces(
    data: Array,
    shape: tuple[int, int],
    steps: tuple[int, int],
    offsets: tuple[int, int, int, int],
    types: tuple[int, int],
    transform: Array,
    band: tuple[float, float],
    reach: tuple[float, float],
    depth: tuple[float, float],
    out: Array,
) -> None:
    """Sum up the points of the nearest surface in each of the sectors around the origin.

    ``data`` holds bytes: rows and columns of points, ``steps`` apart, with x, y, z and time at
    ``offsets``. ``types`` are those of the coordinates and of the time, which is 0 for none.
    Points that are all zero are left out. The others are moved by the (3, 4) ``transform``, and
    count if their height lies within ``band`` and their level distance within ``reach``.

    A surface is as deep as ``depth[0]`` plus ``depth[1]`` times its distance. Each row of ``out``
    (S, 5) gets a sector's least distance, the number of points on that surface, and their sums
    of x, y and time. Sectors run anticlockwise from -x, and are evenly spaced along the diamond
    ``|x| + |y| = 1``, which spares an arc tangent for each point.
    """

    def field(offset: int, kind: int) -> Array:
        return np.ndarray(shape, _TYPES[kind], data.data, offset, steps)

    with np.errstate(all='ignore'):
        a, b, c = (field(offset, types[0]).astype(float).reshape(-1) for offset in offsets[:3])
        height = transform[2, 0] * a + transform[2, 1] * b + transform[2, 2] * c + transform[2, 3]
        inside = (height >= band[0]) & (height <= band[1])
        kept = np.flatnonzero(inside & ((a != 0) | (b != 0) | (c != 0)))
        a, b, c = a[kept], b[kept], c[kept]
        x, y = (row[0] * a + row[1] * b + row[2] * c + row[3] for row in transform[:2])
        distance = np.sqrt(x * x + y * y)
        near = (distance > reach[0]) & (distance < reach[1])
        kept, x, y, distance = kept[near], x[near], y[near], distance[near]
        time = field(offsets[3], types[1]).flat[kept].astype(float) if types[1] else 0.0 * x
    count = len(out)
    turn = np.copysign(1 - x / (np.abs(x) + np.abs(y)), y) + 2
    sector = np.minimum((turn * (count / 4)).astype(np.intp), count - 1)
    least = np.full(count, np.inf)
    np.minimum.at(least, sector, distance)
    on_surface = distance <= least[sector] * (1 + depth[1]) + depth[0]
    out[:, 0] = least
    for column, values in enumerate((np.ones(len(x)), x, y, time), 1):
        out[:, column] = np.bincount(sector[on_surface], values[on_surface], count)
