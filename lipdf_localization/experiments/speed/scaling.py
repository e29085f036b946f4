"""How time and memory grow with ten times the work."""

import dataclasses
import time
import timeit
import tracemalloc
from collections.abc import Callable, Iterator, Sequence
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from lipdf_localization.experiments.robot_log import RobotLog
from lipdf_localization.experiments.speed.trials import Case
from lipdf_localization.mcl import Localizer, LocalizerSettings, OccupancyMap, Scan
from lipdf_localization.mcl.feed import Feed
from lipdf_localization.mcl.robot_settings import RobotSettings
from lipdf_localization.mcl.scan import MAX_BEAMS

_Work = Callable[[], object]

_LARGEST_TO_TILE = 3_000_000  # Cells; ten times more would take gigabytes.
_POINTS, _CLOUDS = 30_000, 20
_FLOAT32 = 7  # As a PointField's datatype.


class Growth(NamedTuple):
    """The factors by which ten times as much of something raises time and peak memory."""

    what: str
    time: float
    memory: float


def growth(
    occupancy: OccupancyMap, base: LocalizerSettings, log: RobotLog, case: Case
) -> Iterator[Growth]:
    """Multiply each size by ten, one at a time. A run includes preparing its map."""
    case = case._replace(max_beams=20)

    def run(
        grid: OccupancyMap = occupancy,
        size: Case = case,
        scans: Sequence[Scan] = log.scans,
        laps: int = 1,
    ) -> None:
        localizer = Localizer(dataclasses.replace(grid), size.settings(base, 'lipdf'))
        for _ in range(laps):
            localizer.forget_odometry()
            localizer.set_pose(log.start)
            for scan, odometry in zip(scans, log.odometry, strict=True):
                localizer.update(scan, odometry)

    def search(grid: OccupancyMap = occupancy) -> None:
        Localizer(dataclasses.replace(grid), base).update(log.scans[0], log.odometry[0])

    few, many = (_flattening(log.scans[0], n, case.backend) for n in (_POINTS, 10 * _POINTS))
    dense = [_denser(scan) for scan in log.scans]
    pairs: dict[str, tuple[_Work, _Work]] = {
        'particles': (run, lambda: run(size=case._replace(particles=10 * case.particles))),
        'beams': (
            run,
            lambda: run(size=case._replace(max_beams=10 * case.max_beams), scans=dense),
        ),
        'points': (few, many),
        'log length': (run, lambda: run(laps=10)),
    }
    if occupancy.cells.size <= _LARGEST_TO_TILE:
        tiled = dataclasses.replace(occupancy, cells=np.tile(occupancy.cells, (2, 5)))
        pairs['map area'] = run, lambda: run(tiled)
        pairs['area searched'] = search, lambda: search(tiled)
    for what, (small, large) in pairs.items():
        # In turn, so that both meet the same machine.
        times = np.min([(_seconds(small), _seconds(large)) for _ in range(2)], axis=0)
        yield Growth(what, float(times[1] / times[0]), _peak_bytes(large) / _peak_bytes(small))


def _denser(scan: Scan) -> Scan:
    """Return the scan of a laser with ten rays for each one, if a scan may have so many."""
    times = min(10, MAX_BEAMS // max(len(scan.ranges), 1))
    return dataclasses.replace(
        scan,
        ranges=scan.ranges.repeat(times),
        angle_min=scan.angle_min - scan.angle_increment * (1 - 1 / times) / 2,
        angle_increment=scan.angle_increment / times,
        time_increment=scan.time_increment / times,
        angles=None if scan.angles is None else scan.angles.repeat(times),
        times=None if scan.times is None else scan.times.repeat(times),
    )


def _flattening(scan: Scan, count: int, backend: str) -> Callable[[], list[Scan]]:
    """Return the work of making scans of clouds, whose walls stand on a scan's outline."""
    outline = np.resize(scan.end_points(), (count, 2))
    points = np.column_stack([outline, np.linspace(-0.3, 1.7, count)]).astype('<f4')
    fields = [
        SimpleNamespace(name=name, offset=4 * column, datatype=_FLOAT32, count=1)
        for column, name in enumerate('xyz')
    ]
    cloud = {'height': 1, 'width': count, 'point_step': 12, 'row_step': points.nbytes}
    content = {'fields': fields, 'data': points.tobytes(), 'is_bigendian': False}

    def flatten() -> list[Scan]:
        feed = Feed(RobotSettings(backend=backend, laser_only=True, base_height=0.3))
        for second in range(1, _CLOUDS + 1):
            header = SimpleNamespace(
                stamp=SimpleNamespace(sec=second, nanosec=0), frame_id='lidar'
            )
            feed.add_cloud(SimpleNamespace(header=header, **cloud, **content))
        return [reading.scan for reading in feed.take(flush=True)]

    return flatten


def _seconds(work: _Work) -> float:
    return timeit.timeit(work, timer=time.process_time, number=1)


def _peak_bytes(work: _Work) -> int:
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
