"""Every test's randomness. ``LIPDF_TEST_SEED=7 make test`` shifts all of it."""

import os

import numpy as np

SHIFT = int(os.environ.get('LIPDF_TEST_SEED', '0'))


def seed(number=0):
    return number + 1000 * SHIFT


def rng(number=0):
    return np.random.default_rng(seed(number))
