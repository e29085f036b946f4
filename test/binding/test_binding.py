"""The binding checks what a loop is given, and lets go of it afterwards."""

import sys
import threading

import numpy as np
import pytest

kernels = pytest.importorskip('lipdf_localization.mcl.kernels')


def arguments(count=4, **changes):
    usual = {
        'field': np.arange(100, dtype=np.uint8).reshape(10, 10),
        'poses': np.tile(np.float32([[2.5], [3.5], [0.0]]), count),
        'ends': np.float32([(1, 0), (0, 2)]),
        'scale': 2,
        'out': np.zeros(count, dtype=np.float32),
    }
    return list((usual | changes).values())


def read_only(array):
    array.flags.writeable = False
    return array


def misaligned(array):
    return np.frombuffer(bytearray(b'\0' + array.tobytes()), array.dtype, offset=1)


@pytest.mark.parametrize(
    ('change', 'error', 'words'),
    [
        ({'poses': np.zeros((3, 4))}, TypeError, '`poses` must be an array of float32'),
        ({'poses': np.zeros((3, 4), '>f4')}, TypeError, '`poses` must be an array of float32'),
        ({'field': np.zeros((9, 9), np.int8)}, TypeError, '`field` must be an array of uint8'),
        ({'ends': [(1.0, 0.0)]}, TypeError, '`ends` must be an array'),
        ({'scale': 'two'}, TypeError, '`scale` must be a number'),
        ({'poses': np.zeros((4, 3), 'f')}, ValueError, r"shape \(3, 'any'\), not \(4, 3\)"),
        ({'out': np.zeros(5, 'f')}, ValueError, r'`out` must have the shape \(4,\), not \(5,\)'),
        ({'field': np.zeros((0, 9), np.uint8)}, ValueError, '`field` must be a grid'),
        ({'out': np.zeros(8, 'f')[::2]}, ValueError, '`out` must be writable'),
        ({'out': read_only(np.zeros(4, 'f'))}, ValueError, '`out` must be writable'),
        ({'out': misaligned(np.zeros(4, 'f'))}, ValueError, '`out` must be writable'),
        ({'more': 1}, TypeError, 'takes 5 arguments, not 6'),
    ],
)
def test_a_wrong_argument_is_named(change, error, words):
    with pytest.raises(error, match=f'^weigh.*{words}'):
        kernels.weigh(*arguments(**change))


@pytest.mark.parametrize(
    'arrange',
    [
        read_only,
        np.asfortranarray,
        lambda array: array[::-1].copy()[::-1],
        lambda array: misaligned(array).reshape(array.shape),
    ],
)
def test_an_input_may_lie_in_memory_in_any_way(arrange):
    *inputs, scale, out = arguments()
    kernels.weigh(*map(arrange, inputs), scale, out)
    assert out.tolist() == [2 * (33 + 52)] * 4


def test_no_call_keeps_an_argument_or_its_result():
    given = arguments(scale=np.float64(2))
    before = list(map(sys.getrefcount, given))
    kernels.weigh(*given)
    with pytest.raises(TypeError):
        kernels.weigh(*given[:4], None)
    assert list(map(sys.getrefcount, given)) == before
    marks = kernels.mark_fulcrums(((0, 0, 0), (1, 1, 1), (2, 2, 2)), given[1])
    plain = marks.copy()
    assert sys.getrefcount(marks) == sys.getrefcount(plain)


def test_a_long_loop_lets_other_threads_run():
    given = arguments(50_000, ends=np.ones((200, 2), dtype=np.float32))
    out, seen = given[-1], threading.Event()

    def work():
        for _ in range(500):  # On a busy machine, the other thread may miss many turns.
            if not seen.is_set():
                out[0] = out[-1] = 0
                kernels.weigh(*given)

    worker = threading.Thread(target=work)
    worker.start()
    while worker.is_alive():
        first, last = out[:: len(out) - 1].tolist()
        if first and not last:  # Only the loop leaves it half written.
            seen.set()
    assert seen.is_set()
