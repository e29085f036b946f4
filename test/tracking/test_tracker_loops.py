"""The inner loops against the paper's equations, and the kernels against the reference."""

import colorsys

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lipdf_localization.tracking import reference
from lipdf_localization.tracking.template import COLOURS, make_template
from support import seeds

SEEDS = st.integers(0, 2**32)


@pytest.fixture(scope='module')
def kernels():
    return pytest.importorskip('lipdf_localization.tracking.kernels')


def binned(image, soft):
    hsv, grey = (cv2.cvtColor(image, to) for to in (cv2.COLOR_BGR2HSV_FULL, cv2.COLOR_BGR2GRAY))
    return reference.bin_pixels(hsv, grey, soft)


def test_the_histogram_is_that_of_equations_43_to_46():
    colours = np.array([(20, 40, 220), (200, 120, 10), (90, 160, 110)], np.uint8)
    rows, columns = np.mgrid[:120, :160]
    which = (columns > 70).astype(int) + (rows > 75)
    x, y, half_width, half_height = ellipse = 80, 60, 50, 30
    across, down = columns + 0.5 - x, rows + 0.5 - y
    inside = np.hypot(across / half_width, down / half_height) < 1
    kernel = inside * (1 - (across**2 + down**2) / (half_width**2 + half_height**2))
    expected = np.zeros(COLOURS)
    for index, colour in enumerate(colours):
        hue, saturation, value = colorsys.rgb_to_hsv(*colour[::-1] / 255)
        bin_ = int(8 * saturation) * 32 + int(8 * hue) * 4 + int(4 * value)
        expected[bin_] = kernel[which == index].sum() / kernel.sum()

    pixels, template = binned(colours[which], False), make_template(4000, 1, False)
    [found], _ = reference.histograms(pixels, np.float32([ellipse]), template)
    assert found == pytest.approx(expected, abs=0.003)


def test_the_match_is_the_bhattacharyya_coefficient():
    image = np.zeros((100, 100, 3), np.uint8)
    image[:, :50], image[:, 50:] = (0, 0, 255), (255, 0, 0)
    pixels, template = binned(image, False), make_template(2000, 1, False)
    ellipses = np.float32([(20, 50, 15, 15), (50, 50, 15, 15), (80, 50, 15, 15)])
    [red], [edges] = reference.histograms(pixels, ellipses[:1], template)
    roots = np.sqrt(np.concatenate([red, red, edges, edges]))
    cues = reference.match(pixels, ellipses, template, roots, np.zeros(COLOURS, np.float32))
    assert cues[:, 0] == pytest.approx([1, 0.5**0.5, 0], abs=0.01)


def test_soft_bins_change_little_with_the_light():
    def overlap(soft):
        shares = [
            np.bincount(binned(np.full((8, 8, 3), (20, 20, red), np.uint8), soft).ravel() & 255)
            for red in (126, 130)
        ]
        length = min(map(len, shares))
        return np.sqrt(shares[0][:length] * shares[1][:length]).sum() / 64

    assert overlap(soft=False) == 0
    assert overlap(soft=True) > 0.9


@given(SEEDS, st.integers(1, 40), st.integers(1, 40), st.booleans())
def test_binning_kernel(kernels, seed, height, width, soft):
    rng = seeds.rng(seed)
    hsv = rng.integers(0, 256, (height, width, 3), dtype=np.uint8)
    grey = rng.integers(0, rng.choice([20, 256]), (height, width), dtype=np.uint8)
    assert np.array_equal(
        kernels.bin_pixels(hsv, grey, soft), reference.bin_pixels(hsv, grey, soft)
    )


@given(SEEDS, st.integers(1, 4), st.booleans())
def test_histogram_kernels_also_beyond_the_border(kernels, seed, parts, surround):
    rng = seeds.rng(seed)
    pixels = binned(cv2.resize(rng.integers(0, 256, (6, 6, 3), dtype=np.uint8), (50, 40)), True)
    template = make_template(300, parts, surround)
    # Whole numbers and halves: fused arithmetic then rarely rounds a point to another pixel.
    ellipses = (rng.integers((-40, -40, 2, 2), (140, 120, 60, 60), (5, 4)) / 2).astype(np.float32)
    expected = reference.histograms(pixels, ellipses, template)
    for ours, theirs in zip(kernels.histograms(pixels, ellipses, template), expected, strict=True):
        assert np.abs(ours - theirs).sum() < 0.02
    length = template.colour_bins + COLOURS + 2 * template.edge_bins
    model = rng.random(length, np.float32) / 10, rng.random(COLOURS, np.float32)
    cues = reference.match(pixels, ellipses, template, *model)
    assert kernels.match(pixels, ellipses, template, *model) == pytest.approx(cues, abs=0.005)


@given(SEEDS, st.integers(1, 50))
def test_cloud_kernels(kernels, seed, count):
    rng = seeds.rng(seed)
    particles, noise = rng.normal(10, 5, (2, count, 7))
    jumps = rng.normal(size=(count, 2)) * rng.integers(0, 2, (count, 1))
    limits = np.array([[0.0, 1, 2, 3], [60, 50, 400, 300]])
    low, step = rng.uniform(0, 5, 2), rng.uniform(1, 3, 2)
    calls = {
        'move': (noise, rng.random(7), jumps, 7.0, 0.7, limits),
        'crowding': (low, step, 4, 6),
        'fit': (rng.normal(size=(6, 9)).astype(np.float32), low, step, rng.normal(size=(3, 2))),
        'moments': (rng.dirichlet(np.ones(count)),),
    }
    for name, arguments in calls.items():
        ours, theirs = (
            getattr(loops, name)(particles, *arguments) for loops in (kernels, reference)
        )
        assert np.hstack(ours) == pytest.approx(np.hstack(theirs), abs=1e-6), name
