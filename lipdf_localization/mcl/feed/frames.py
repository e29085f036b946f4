"""TF without ROS, so that the node and replay see the same transforms."""

import math
from typing import NamedTuple

from lipdf_localization.errors import InputError
from lipdf_localization.mcl.feed.messages import frame_name
from lipdf_localization.mcl.geometry.transform import History, Transform

MAX_FRAMES = 1000
_IDENTITY = Transform()
_STATIC_REFRESH = 1.0  # Seconds; a static transform may be published again with new values.


class Route(NamedTuple):
    """The static and moving links from each of two frames up to their common ancestor."""

    up: list[Transform | History]
    down: list[Transform | History]

    def at(self, stamp: float) -> Transform | None:
        """Return the second frame in the first at a time, or None outside the samples."""
        upward, downward = _chain(self.up, stamp), _chain(self.down, stamp)
        if upward is None or downward is None:
            return None
        return upward.inverse().compose(downward) if self.up else downward

    def moving(self) -> list[History]:
        """Return the links that are not static."""
        return [link for link in self.up + self.down if isinstance(link, History)]


class TransformTree:
    """Frames that each have one parent, as in tf2. A look-up never waits and never raises."""

    def __init__(self) -> None:
        self._links: dict[str, tuple[str, Transform | History]] = {}

    def add(self, parent: str, child: str, transform: Transform, *, static: bool = False) -> None:
        """Add one transform, or raise `InputError`."""
        parent, child = frame_name(parent), frame_name(child)
        if not parent or not child or parent == child:
            raise InputError(f'it leads from frame {parent!r} to {child!r}')
        known_parent, link = self._links.get(child, (None, None))
        if link is None and len(self._links) >= MAX_FRAMES:
            raise InputError(f'TF has more than {MAX_FRAMES} frames, which is the limit')
        if static:
            self._links[child] = parent, transform._replace(stamp=0.0)
            return
        if known_parent != parent or not isinstance(link, History):
            link = History()
            self._links[child] = parent, link
        link.add(transform)

    def lookup(self, parent: str, child: str, stamp: float | None = None) -> Transform | None:
        """Return ``child`` in ``parent`` at a time, or the latest; None if that is unknown.

        The latest carries its own stamp, which is 0 if every link on the way is static.
        """
        if not (route := self._route(parent, child)):
            return None
        if stamp is None:
            moving = (link.samples for link in route.moving())
            stamp = min((samples[-1].stamp for samples in moving if samples), default=0.0)
        return route.at(stamp)

    def period(self, parent: str, child: str) -> float:
        """Return the seconds between samples of the slowest link between two frames."""
        route = self._route(parent, child)
        return max(map(History.period, route.moving() if route else ()), default=math.inf)

    def excerpt(self, parent: str, child: str, start: float, end: float) -> Route:
        """Return a copy of all that gives ``child`` in ``parent`` between two times."""
        up, down = (
            [link.excerpt(start, end) if isinstance(link, History) else link for link in links]
            for links in self._route(parent, child) or Route([], [History()])
        )
        return Route(up, down)

    def frames(self) -> set[str]:
        """Return the names of all known frames."""
        return {*self._links, *(parent for parent, _ in self._links.values())}

    def clear(self) -> None:
        """Forget all but the static transforms."""
        for _, link in self._links.values():
            if isinstance(link, History):
                link.clear()

    def ancestry(self, frame: str) -> list[str]:
        """Return the frame, its parent and so on up to the root, or until a loop closes."""
        frames = [frame]
        while frame in self._links and (frame := self._links[frame][0]) not in frames:
            frames.append(frame)
        return frames

    def _route(self, parent: str, child: str) -> Route | None:
        if child in self._links and self._links[child][0] == parent:
            return Route([], [self._links[child][1]])
        up, down = self.ancestry(parent), self.ancestry(child)
        if up[-1] != down[-1]:
            return None
        while up and down and up[-1] == down[-1]:
            del up[-1], down[-1]
        return Route(*([self._links[frame][1] for frame in side] for side in (up, down)))


Transforms = TransformTree  # The name by which the first release's signatures know it.


def _chain(links: list[Transform | History], stamp: float) -> Transform | None:
    total = None
    for link in links:
        step = link.at(stamp) if isinstance(link, History) else link
        if step is None:
            return None
        total = step if total is None else step.compose(total)
    return total or _IDENTITY


class Link:
    """The transform between two parts of the robot, looked up no more often than needed."""

    def __init__(self, transforms: TransformTree | None, parent: str, child: str) -> None:
        self._transforms, self._parent, self._child = transforms, parent, child
        self._known = Transform() if parent == child else None
        self._checked = 0.0

    def at(self, stamp: float) -> Transform | None:
        """Return the transform at a time, or else the last that was known."""
        known = self._known
        if self._transforms is None or self._parent == self._child or not self._child:
            return known
        if known and not known.stamp and abs(stamp - self._checked) < _STATIC_REFRESH:
            return known
        found = None
        if known and known.stamp:
            found = self._transforms.lookup(self._parent, self._child, stamp)
        self._known = found or self._transforms.lookup(self._parent, self._child) or known
        self._checked = stamp
        return self._known
