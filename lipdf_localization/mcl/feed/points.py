"""A ``sensor_msgs/PointCloud2``, checked and then read where it lies."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.errors import InputError
from lipdf_localization.mcl.feed.messages import read_stamp

MAX_POINTS = 10_000_000
TIME_FIELDS = (
    *('time', 't', 'timestamp', 'time_stamp', 'timestamps', 'stamp', 'stamps'),
    *('offset_time', 'time_offset', 'point_time', 'point_time_offset'),
)

_UINT32, _FLOAT32, _FLOAT64 = 6, 7, 8
_TYPES = dict(enumerate(('i1', 'u1', 'i2', 'u2', 'i4', 'u4', 'f4', 'f8', 'i8', 'u8'), 1))
_UNITS = 1.0, 1e-3, 1e-6, 1e-9  # Seconds.
_LONGEST_SWEEP = 0.55  # Seconds.
_NARROWEST = 100  # Times that count from the stamp lie within this many of their spans from it.
_FINEST_SINGLE = 1e4  # A float32 above this many seconds cannot tell milliseconds apart.
_GOLDEN = (math.sqrt(5) - 1) / 2


class Points(NamedTuple):
    """A cloud's bytes and their layout, as `operations.nearest_surfaces` takes them."""

    stamp: float
    data: Array
    shape: tuple[int, int]
    steps: tuple[int, int]
    offsets: tuple[int, int, int, int]
    types: tuple[int, int]

    def sample(self, count: int) -> tuple[Array, Array | None]:
        """Return the returns among ``count`` scattered points: (N, 3) places, and any times."""
        where = _scatter(self.shape, count)

        def read(offset: int, kind: int) -> Array:
            return np.ndarray(self.shape, _TYPES[kind], self.data.data, offset, self.steps)[where]

        with np.errstate(all='ignore'):
            places = np.array([read(at, self.types[0]) for at in self.offsets[:3]], dtype=float)
            size = np.abs(places).sum(axis=0)
            valid = (size > 0) & (size < 1e9)
        times = read(self.offsets[3], self.types[1])[valid] if self.types[1] else None
        return places.T[valid], times


def read_points(message: Any) -> Points:
    """Check a cloud's layout against its buffer, or raise `InputError`."""
    shape = rows, columns = int(message.height), int(message.width)
    if rows * columns > MAX_POINTS:
        raise InputError(f'the cloud has {rows * columns:,} points; the limit is {MAX_POINTS:,}')
    stamp, step = read_stamp(message.header), int(message.point_step)
    if not rows * columns:
        return _repack(stamp, {'x': np.zeros((1, 1))})
    fields = _fields(message.fields, step)
    data = message.data
    data = np.frombuffer(bytes(data) if isinstance(data, list) else data, np.uint8)
    steps = _row_step(shape, int(message.row_step), step, len(data)), step
    kinds = [kind for _, kind in fields.values()]
    time_offset, time_kind = fields.get('time', (0, 0))
    usual = 'z' in fields and len(set(kinds[:3])) == 1
    if usual and time_kind in (0, _UINT32, _FLOAT32, _FLOAT64) and not message.is_bigendian:
        offsets = fields['x'][0], fields['y'][0], fields['z'][0], time_offset
        return Points(stamp, data, shape, steps, offsets, (kinds[0], time_kind))
    order = '>' if message.is_bigendian else '<'
    views = {
        name: np.ndarray(shape, order + _TYPES[kind], data.data, offset, steps)
        for name, (offset, kind) in fields.items()
    }
    return _repack(stamp, views)


def time_scale(times: Array, stamp: float) -> tuple[float, float] | None:
    """Return the unit and the origin that make a cloud's times seconds after its stamp.

    Messages state neither, but only one unit makes a sweep last a plausible time. None means
    that the times say nothing.
    """
    first, last = (float(times.min()), float(times.max())) if len(times) else (0.0, 0.0)
    if not 0 < last - first < math.inf:
        return None
    size = max(-first, last)
    relative = size if size < _NARROWEST * (last - first) else math.inf
    for unit in _UNITS[times.dtype.kind != 'f' :]:
        lag = max(stamp - first * unit, last * unit - stamp)
        if min(lag, relative * unit) <= _LONGEST_SWEEP:
            return unit, stamp if lag < relative * unit else 0.0
    if times.dtype == np.float32 and size > _FINEST_SINGLE:
        return None
    # They are of the sensor's own clock, so the stamp is taken for the sweep's start.
    spans = (unit for unit in _UNITS if (last - first) * unit <= _LONGEST_SWEEP)
    return next(((unit, first * unit) for unit in spans), None)


def _fields(declared: Any, step: int) -> dict[str, tuple[int, int]]:
    """Return the offset and type of x, y, and of z and the time where the cloud has them."""
    named = {field.name.lower(): field for field in declared}
    for name in 'xy':
        if name not in named:
            raise InputError(f'the cloud has no field {name}, only {list(named)[:12]}')
    used = {name: named[name] for name in 'xyz' if name in named}
    if time := next((named[name] for name in TIME_FIELDS if name in named), None):
        used['time'] = time
    taken: set[int] = set()
    for name, field in used.items():
        offset, kind, subject = field.offset, field.datatype, f"the cloud's field {field.name}"
        if kind not in _TYPES or (name != 'time' and kind not in (_FLOAT32, _FLOAT64)):
            wanted = 'a number' if name == 'time' else 'FLOAT32 or FLOAT64'
            raise InputError(f'{subject} has datatype {kind}, which is not {wanted}')
        end = offset + int(_TYPES[kind][1])
        if end > step:
            raise InputError(f'{subject} ends at byte {end}, past its point_step of {step}')
        if not taken.isdisjoint(range(offset, end)):
            raise InputError(f'{subject} overlaps another at offset {offset}')
        taken.update(range(offset, end))
    return {name: (int(field.offset), int(field.datatype)) for name, field in used.items()}


def _row_step(shape: tuple[int, int], declared: int, step: int, size: int) -> int:
    """Return the bytes from row to row. Drivers often misstate them where rows are unpadded."""
    rows, packed = shape[0], shape[1] * step
    row_step = packed if rows == 1 or size == rows * packed else declared
    if row_step < packed:
        raise InputError(f"the cloud's row_step of {declared} is less than a row's {packed} bytes")
    if size < (needed := (rows - 1) * row_step + packed):
        raise InputError(f"the cloud's data is short: {size:,} bytes where {needed:,} are needed")
    return row_step


def _repack(stamp: float, views: dict[str, Array]) -> Points:
    """Copy the fields of a rare layout into a usual one."""
    packed = np.zeros((views['x'].size, 4))
    with np.errstate(all='ignore'):
        for column, name in enumerate(('x', 'y', 'z', 'time')):
            if name in views:
                packed[:, column] = views[name].reshape(-1)
    data, types = packed.reshape(-1).view(np.uint8), (_FLOAT64, _FLOAT64 * ('time' in views))
    return Points(stamp, data, (1, len(packed)), (len(data), 32), (0, 8, 16, 24), types)


@functools.lru_cache(maxsize=8)
def _scatter(shape: tuple[int, int], count: int) -> tuple[Array, Array]:
    total = shape[0] * shape[1]
    chosen = np.arange(total) if total <= count else (_shares(count) * total).astype(np.intp)
    return np.divmod(chosen, shape[1])


@functools.cache
def _shares(count: int) -> Array:
    """Return fractions that fall in step with no ring or row, and reach from first to last."""
    return np.sort(np.arange(count) * _GOLDEN % 1)
