"""Follow one target from frame to frame, notice when it is gone, and find it again."""

import functools
from collections.abc import Sequence

import cv2
import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.backend import resolve_backend
from lipdf_localization.errors import InputError
from lipdf_localization.filters import SIR
from lipdf_localization.tracking.appearance import Appearance
from lipdf_localization.tracking.box import Sighting, box_around, ellipse_in, visible_part
from lipdf_localization.tracking.motion import AXES, ELLIPSE, POSITION, VELOCITY, Motion
from lipdf_localization.tracking.patch import Patch
from lipdf_localization.tracking.search import overlapping, search
from lipdf_localization.tracking.settings import TrackerSettings
from lipdf_localization.tracking.weighting import make_weight_update

_PATIENCE = 3
_KEEP_EVERY = 10
_USUAL_RATE = 0.05
_RIVAL = 0.3
_BESIDE = np.array([(0, 0), (-2, 0), (2, 0), (0, -2), (0, 2), (-1.5, -1.5), (1.5, -1.5), (-1.5, 1.5), (1.5, 1.5)])


class _Model:
    def __init__(self, state, motion, weigh):
        self.state, self.move, self.weigh = state, motion.move, weigh

    def initial(self, count, rng):
        return np.tile(self.state, (count, 1))

    def log_likelihood(self, particles, patch):
        return self.weigh(particles[:, ELLIPSE], patch)


class Tracker:
    def __init__(self, frame, box, settings=TrackerSettings()):
        self.settings = settings
        self.backend = resolve_backend(settings.backend)
        box = visible_part(box, frame.shape[1], frame.shape[0])
        ellipse = ellipse_in(box)
        self._rng = np.random.default_rng(settings.random_seed if settings.random_seed >= 0 else None)
        self._appearance = Appearance(frame, ellipse, settings)
        self._motion = Motion(settings, frame.shape, self._rng)
        self._weigh = make_weight_update(self._appearance.log_likelihood, settings)
        self._restart(ellipse)
        self.sighting = Sighting(box, 1.0, False)
        patch = self._appearance.patch(frame, ellipse, self._motion.reach(self._state))
        own, self._chance = self._judge(patch, ellipse)
        self._usual = own - 0.2*(own-self._chance)
        self._seen = 1
        self._doubts = 0
        self._kept = frame.copy(), ellipse
        self._rival = None
        self._axes = ellipse[2:]
        self.jumps = 0

    def _restart(self, ellipse):
        self._state = np.append(ellipse, np.zeros(3))
        self._filter = SIR(_Model(self._state, self._motion, self._weigh), self.settings.particles, resample_below=1.0, seed=self._rng)

    def _judge(self, patch, ellipse):
        places = np.tile(ellipse, (len(_BESIDE), 1))
        places[:, :2] += _BESIDE * ellipse[2:]
        m = self._appearance.match(places, patch)
        return m[0], m[1:].mean()

    def _conf(self, m):
        return (m - self._chance) / max(self._usual - self._chance, 0.05)

    def update(self, frame):
        s = self.settings
        self._filter.predict(self._state)
        patch = self._appearance.patch(frame, self._state[ELLIPSE], self._motion.reach(self._state))
        self._filter.update(patch)
        self._state = _mode(self._filter.particles, self._filter.weights)
        ellipse = self._state[ELLIPSE]
        own, chance = self._judge(patch, ellipse)
        conf = self._conf(own)
        lost = self.sighting.lost
        if conf < (s.found_above if lost else s.lost_below):
            self._doubts += 1
            lost = self._doubts >= _PATIENCE
            found = False
            if s.redetect:
                if self._rival is None:
                    e, m = search(self._kept[0], self._appearance, self._kept[1][2:])
                    self._rival = m[~overlapping(e, self._kept[1])].max(initial=-1)
                e, m = search(frame, self._appearance, self._axes)
                k = m.argmax()
                bar = max(s.found_above, min(0.95, (1-_RIVAL)*self._conf(self._rival) + _RIVAL))
                if self._conf(m[k]) >= bar:
                    self.jumps += 1
                    self._restart(e[k]); ellipse = e[k]; conf = self._conf(m[k]); lost = False; self._doubts = 0; found = True
            if lost:
                v = self._state[VELOCITY]
                self._restart(np.append(ellipse[:2], self._axes))
        else:
            lost, self._doubts = False, 0
            self._seen += 1
            rate = max(_USUAL_RATE, 1 / self._seen)
            self._usual += rate * (own - self._usual)
            self._chance += rate * (chance - self._chance)
            self._axes = ellipse[2:]
            self._appearance.adapt(patch, ellipse)
            if self._seen % _KEEP_EVERY == 0:
                self._kept, self._rival = (frame.copy(), ellipse), None
        self.raw = (own, chance, conf)
        self.sighting = Sighting(box_around(ellipse), float(min(max(conf, 0), 1)), lost)
        return self.sighting


def _mode(particles, weights):
    mean = weights @ particles
    off = particles.T[POSITION] - mean[POSITION, None]
    if np.all(off**2 @ weights < (0.4 * mean[AXES]) ** 2):
        return mean
    cells = np.floor(off / mean[AXES, None]).astype(np.intp)
    cells -= cells.min(axis=1, keepdims=True)
    index = cells[0] * (cells[1].max() + 1) + cells[1]
    w = weights * (index == np.bincount(index, weights).argmax())
    mean = w @ particles / w.sum()
    w = weights * overlapping(particles, mean[ELLIPSE] * [1, 1, .5, .5])
    return w @ particles / w.sum() if w.any() else mean
