"""No argument makes a loop leave its arrays, or run for ever. `make sanitize` shows the most.

The calls that the localizer and the tracker really make are recorded, and then spoilt.
"""

import contextlib
import functools
import importlib
import inspect

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lipdf_localization.mcl import LocalizerSettings
from lipdf_localization.mcl.filter.weighting import make_weighting
from lipdf_localization.mcl.sensor.beams import Beams
from lipdf_localization.mcl.sensor.models import make_model
from lipdf_localization.mcl.world.raycast import RayCaster
from lipdf_localization.mcl.world.walls import Walls
from lipdf_localization.tracking import Tracker, TrackerSettings
from support import floors, scenes, seeds

PACKAGES = {
    name: pytest.importorskip(f'lipdf_localization.{name}.kernels') for name in ('mcl', 'tracking')
}
LOOPS = [(name, loop) for name, each in PACKAGES.items() for loop in dir(each) if loop[0] != '_']
WILD = [np.nan, np.inf, -np.inf, 0.0, -1.0, 1e-30, 3e9, -3e9, 1e30, -1e30]
WHOLE = [-(2**31), -1, 0, 1, 3, 257, 70_000]
KEPT = 6  # Calls of each loop.


def copied(value):
    if isinstance(value, tuple | list):
        return tuple(map(copied, value))
    return value.copy() if isinstance(value, np.ndarray) else value


def exercise():
    """Reach every loop."""
    flat, path = floors.flat(), floors.line((1.5, 3, 0), (4.5, 3, 0.2), 20)
    carried = path + floors.line((8.0, 4, 2.0), (7.5, 4.5, 2.0), 6)
    for values in {}, {'laser_model_type': 'beam', 'laser_odometry': False}:
        localizer, laser = (
            floors.localizer(flat, path[0], max_beams=40, **values),
            floors.Laser(flat),
        )
        for pose, odometry in zip(carried, floors.line((0, 0, 0), (3.9, 0, 0), 26), strict=False):
            localizer.update(laser.scan(pose), odometry)
    floors.Driver(floors.localizer(flat)).drive(path)
    walls, rng, usual = Walls(flat), seeds.rng(), LocalizerSettings()
    weigh = make_weighting(make_model(walls, usual), usual)
    beams = Beams(rng.normal(0, 40, (90, 2)).astype(np.float32), 0.0, 0.0, 0.2)
    for width in 0.3, 3.0, 30.0:
        weigh(walls.to_cells(path[0]) + rng.normal(0, width, (700, 3)) * (1, 1, 0.01), beams)
    PACKAGES['mcl'].measure_walls(walls.solid[90:170, 90:200], 2, 9)
    RayCaster(flat).cast(np.array(path), np.arange(5.0), 6.0)
    points = np.linspace(-2, 2, 1200, dtype=np.float32).view(np.uint8)
    layout, limits = (
        ((3, 100), (1600, 16), (0, 4, 8, 12), (7, 7)),
        ((-1.0, 1.5), (0.3, 9.0), (0.1, 0.03)),
    )
    PACKAGES['mcl'].nearest_surfaces(points, *layout, np.eye(4)[:3], *limits, np.empty((90, 5)))
    settings = TrackerSettings(particles=600)
    tracker = Tracker(scenes.scene((100, 90)), scenes.box_at(100, 90), settings)
    for step in range(3):
        tracker.update(scenes.scene((100 + 3 * step, 90)))


@functools.cache
def recorded():
    calls = {key: [] for key in LOOPS}

    def recorder(key, loop):
        def record(*arguments):
            if len(calls[key]) < KEPT:
                calls[key].append(copied(arguments))
            return loop(*arguments)

        return record

    with pytest.MonkeyPatch.context() as patch:
        for key in LOOPS:
            module, name = PACKAGES[key[0]], key[1]
            patch.setattr(module, name, recorder(key, getattr(module, name)))
        exercise()
    return calls


def spoil(value, rng):
    if isinstance(value, tuple):
        chosen = rng.integers(max(len(value), 1))
        return tuple(spoil(each, rng) if i == chosen else each for i, each in enumerate(value))
    if not isinstance(value, np.ndarray):
        return rng.choice(WHOLE if isinstance(value, int) else WILD).item()
    if value.dtype.kind == 'f':
        choices = WILD
    elif value.dtype.kind in 'iu':
        choices = np.iinfo(value.dtype).min, np.iinfo(value.dtype).max, 0, 1
    else:
        choices = 0, 1
    if value.size:
        count = rng.choice([1, min(value.size // 2 + 1, 999), 0])
        value.reshape(-1)[rng.integers(value.size, size=count) if count else ...] = rng.choice(
            choices
        )
    return value


def shorten(value, old, new):
    """Cut every axis of one length, so that arrays which must agree still do."""
    if isinstance(value, tuple):
        return tuple(shorten(each, old, new) for each in value)
    if isinstance(value, np.ndarray) and old in value.shape:
        return value[tuple(slice(new if side == old else None) for side in value.shape)].copy()
    return value


@pytest.mark.parametrize(('package', 'name'), LOOPS)
def test_every_loop_has_a_twin_with_its_arguments(package, name):
    twin = getattr(importlib.import_module(f'lipdf_localization.{package}.reference'), name)
    count = len(inspect.signature(twin).parameters)
    with pytest.raises(TypeError, match=f'^{name} takes {count} arguments'):
        getattr(PACKAGES[package], name)()


@pytest.mark.parametrize(('package', 'name'), LOOPS)
@given(seed=st.integers(0, 2**32))
def test_a_loop_returns_or_refuses(package, name, seed):
    calls, rng = recorded()[package, name], np.random.default_rng(seed)
    assert calls, 'let `exercise` reach this loop'
    for _ in range(3):
        arguments = copied(calls[rng.integers(len(calls))])
        sides = [side for each in arguments for side in getattr(each, 'shape', ()) if side]
        if sides and rng.random() < 0.5:
            old = rng.choice(sides)
            arguments = shorten(arguments, old, rng.choice([0, 1, 2, old - 1, rng.integers(old)]))
        for _ in range(rng.integers(4)):
            arguments = spoil(arguments, rng)
        with contextlib.suppress(ValueError):
            getattr(PACKAGES[package], name)(*arguments)
