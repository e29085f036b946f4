"""The loop over a point cloud's bytes, against its NumPy definition."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from lipdf_localization.mcl import reference

kernels = pytest.importorskip('lipdf_localization.mcl.kernels')

LIMITS = (-1.0, 1.5), (0.3, 9.0), (0.1, 0.03)
SIZES = st.sampled_from([1, 3, 63, 64, 65, 200])


@given(
    st.integers(0, 2**32),
    st.tuples(st.integers(1, 5), SIZES),
    st.tuples(st.sampled_from([7, 8]), st.sampled_from([0, 6, 7, 8])),
    st.integers(0, 3),
    st.sampled_from([1, 7, 720]),
)
def test_nearest_surfaces(seed, shape, types, start, sectors):
    random = np.random.default_rng(seed)
    step = start + 32
    steps, offsets = (shape[1] * step + start, step), tuple(start + at for at in (16, 0, 8, 24))
    data = np.zeros(shape[0] * steps[0] - start, np.uint8)
    values = random.normal(0, 2, (4, *shape))
    odd = random.random(values.shape) < 0.05
    values[odd] = random.choice([np.nan, np.inf, -np.inf, 3e38], odd.sum())
    values[:, random.random(shape) < 0.2], values[3] = 0.0, random.integers(0, 2**32, shape)
    for offset, kind, column in zip(offsets, (*types[:1] * 3, types[1]), values, strict=True):
        if kind:
            np.ndarray(shape, ('u4', 'f4', 'f8')[kind - 6], data, offset, steps)[:] = column
    turn = Rotation.from_rotvec(random.normal(size=3)).as_matrix()
    transform = np.column_stack([turn, random.normal(0, 0.5, 3)])
    fast, plain = np.full((2, sectors, 5), np.nan)
    for loops, out in ((kernels, fast), (reference, plain)):
        loops.nearest_surfaces(data, shape, steps, offsets, types, transform, *LIMITS, out)
    np.testing.assert_allclose(fast, plain, rtol=1e-9, atol=1e-9)


WILD = st.integers(-2, 40) | st.sampled_from([2**31, 2**62, -(2**62)])


@given(st.binary(max_size=300), st.tuples(*[WILD] * 8), st.tuples(*[st.integers(5, 9)] * 2))
def test_no_layout_reads_outside_the_buffer(data, numbers, types):
    (rows, columns), steps, offsets = numbers[:2], numbers[2:4], numbers[4:]
    data, out = np.frombuffer(data, np.uint8).copy(), np.empty((8, 5))
    arguments = data, (rows, columns), steps, offsets, types, np.eye(4)[:3], *LIMITS, out
    try:
        kernels.nearest_surfaces(*arguments)
    except ValueError:
        return
    assert min(offsets) >= 0 and min(rows, columns, *steps) > 0
    assert (rows - 1) * steps[0] + (columns - 1) * steps[1] + max(offsets) + 4 <= len(data)


@pytest.mark.parametrize('field', range(4))
def test_a_field_that_ends_one_byte_past_the_buffer_is_refused(field):
    offsets = tuple(13 if index == field else 12 for index in range(4))
    layout = np.zeros(96, np.uint8), (2, 3), (48, 16), offsets, (7, 6)
    with pytest.raises(ValueError, match='outside `data`'):
        kernels.nearest_surfaces(*layout, np.eye(4)[:3], *LIMITS, np.empty((8, 5)))
