"""Draw the simulator's worlds into ``maps/``. Lengths are metres, and y points up."""

import itertools
from pathlib import Path

import numpy as np
from matplotlib.path import Path as Polygon
from PIL import Image

MAPS = Path(__file__).resolve().parents[1] / 'maps'
RESOLUTION = 0.05
MARGIN = 0.5
WALL, UNKNOWN, FREE = 0, 205, 254

Point = tuple[float, float]


class Plan:
    """A floor plan as mapping leaves it: thin walls around free space, and unknown beyond."""

    def __init__(self, width: float, height: float) -> None:
        x, y = (
            np.arange(RESOLUTION / 2 - MARGIN, end + MARGIN, RESOLUTION) for end in (width, height)
        )
        self._centres = x + 1j * y[:, None]
        self.shades = np.full(self._centres.shape, UNKNOWN, np.uint8)

    def area(self, corners: list[Point], shade: int = UNKNOWN) -> None:
        """Fill a polygon, and put a wall around it."""
        inside = Polygon(corners).contains_points(self._centres.view(float).reshape(-1, 2))
        self.shades[inside.reshape(self.shades.shape)] = shade
        self.wall(*corners, corners[0])

    def wall(self, *points: Point) -> None:
        """Draw a wall two cells thick through the points."""
        for start, end in itertools.pairwise(complex(*point) for point in points):
            along = np.clip(((self._centres - start) / (end - start)).real, 0, 1)
            gap = np.abs(self._centres - start - along * (end - start))
            self.shades[gap < 1.01 * RESOLUTION] = WALL

    def box(self, x: float, y: float, length: float, depth: float, degrees: float = 0) -> None:
        """Put down a rectangle by its centre."""
        corners = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j]) / 2
        turned = (corners.real * length + 1j * corners.imag * depth) * 1j ** (degrees / 90)
        self.area([(x + corner.real, y + corner.imag) for corner in turned])

    def save(self, name: str) -> None:
        """Write the image and its YAML file."""
        Image.fromarray(self.shades[::-1]).save(MAPS / f'{name}.png')
        (MAPS / f'{name}.yaml').write_text(
            f'image: {name}.png\nresolution: {RESOLUTION}\norigin: [{-MARGIN}, {-MARGIN}, 0.0]\n'
            'negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n'
        )


def arc(x: float, y: float, radius: float, first: float = 0, last: float = 351) -> list[Point]:
    """Return points on a circle, between two angles in degrees."""
    angles = np.radians(np.linspace(first, last, 40))
    return list(zip(x + radius * np.cos(angles), y + radius * np.sin(angles), strict=True))


def office() -> Plan:
    """Return a floor on which no two places look alike."""
    plan = Plan(22, 13)
    bay = arc(18.5, 4.0, 3.5, -90, 90)
    outline = [(0, 0), (12, 0), (12, 0.5), *bay, (18.5, 10.5), (16, 13), (3, 13), (3, 11), (0, 11)]
    plan.area(outline, FREE)

    plan.wall((0, 4), (1.2, 4))
    plan.wall((2.4, 4), (7.2, 4))
    plan.wall((4.5, 0), (4.5, 1.2))
    plan.wall((4.5, 2.4), (4.5, 4))
    plan.wall((8.4, 4), (10, 4), (12, 2), (12, 0.5))
    plan.wall((0, 6.5), (3.4, 6.5))
    plan.wall((4.6, 6.5), (6, 6.5), (6, 10.6))
    plan.wall((6, 11.8), (6, 13))
    plan.wall((12.5, 13), (12.5, 11.6))
    plan.wall((12.5, 10.4), (12.5, 8.5), (14.4, 8.5))
    plan.wall((15.7, 8.5), (17.5, 8.5), (18.5, 7.5))
    plan.area([(8, 6.5), (10.6, 6.5), (10.6, 8.2), (9.5, 9.3), (8, 9.3)])

    for x, y, radius in ((18.7, 4, 0.9), (13.2, 5.6, 0.25), (15.2, 5.6, 0.25), (2, 8.8, 0.6)):
        plan.area(arc(x, y, radius))
    plan.box(1.0, 0.7, 1.4, 0.7)
    plan.box(8.2, 1.5, 2.4, 0.9)
    plan.box(14.6, 2.4, 1.8, 0.8, 30)
    plan.box(15.4, 10.8, 2.0, 0.9, -45)
    plan.box(9.0, 12.4, 2.8, 0.6)
    plan.box(5.4, 8.6, 0.6, 1.6)
    return plan


def symmetric() -> Plan:
    """Return a floor that is exactly the same after half a turn about its centre, (8, 5)."""
    plan = Plan(16, 10)
    plan.area([(0, 0), (16, 0), (16, 10), (0, 10)], FREE)
    plan.box(8, 5, 7, 2)
    plan.wall((0, 2.2), (2.4, 2.2))
    plan.wall((3.6, 2.2), (8.4, 2.2))
    plan.wall((6, 0), (6, 2.2))
    plan.wall((9.6, 2.2), (11, 2.2), (11, 0))
    plan.area(arc(13.6, 1.8, 0.4))
    half = len(plan.shades) // 2
    plan.shades[half:] = plan.shades[:half][::-1, ::-1]
    return plan


if __name__ == '__main__':
    office().save('office')
    symmetric().save('symmetric')
