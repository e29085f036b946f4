"""Point cloud messages in any layout, made without ROS."""

import numpy as np

from support import bags

XYZ = np.dtype([('x', 'f4'), ('y', 'f4'), ('z', 'f4')])
DATATYPES = ('i1', 'u1', 'i2', 'u2', 'i4', 'u4', 'f4', 'f8', 'i8', 'u8')  # Numbered from 1.


def cloud(stamp, points, /, frame='lidar', layout=XYZ, padding=0, **values):
    """Return (N, 3) or (rows, columns, 3) points; ``values`` fill the layout's other fields.

    Rows are ``padding`` bytes apart, and every unused byte is 0xFF.
    """
    points, layout = np.asarray(points, dtype=float), np.dtype(layout)
    points = points[None] if points.ndim == 2 else points
    rows, columns = points.shape[:2]
    steps = columns * layout.itemsize + padding, layout.itemsize
    data = np.full(rows * steps[0], 255, np.uint8)
    records = np.ndarray((rows, columns), layout, data, 0, steps)
    for name, column in (
        dict(zip('xyz', np.moveaxis(points, 2, 0), strict=True)) | values
    ).items():
        if name in layout.names:
            records[name] = column
    types = bags.STORE.types
    fields = [
        types['sensor_msgs/msg/PointField'](name, offset, DATATYPES.index(kind.str[1:]) + 1, 1)
        for name, (kind, offset) in layout.fields.items()
    ]
    big = any(kind.str[0] == '>' for kind, _ in layout.fields.values())
    header = bags.scan(stamp, frame=frame).header
    return types['sensor_msgs/msg/PointCloud2'](
        header, rows, columns, fields, big, steps[1], steps[0], data, False
    )


def simulated(sensed):
    """Return the message of a simulator's cloud."""
    layout = XYZ if sensed.times is None else [*XYZ.descr, ('time', 'f4')]
    return cloud(sensed.stamp, sensed.points, sensed.frame, layout, time=sensed.times)
