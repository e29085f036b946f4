"""The choice of back end, and what happens where the kernels are missing or stale."""

import os
import shutil
import subprocess
import sys

import pytest

from lipdf_localization.backend import resolve_backend
from lipdf_localization.errors import InputError
from support.data import ROOT

RESOLVE = """
from lipdf_localization.backend import resolve_backend
print(resolve_backend('auto'), resolve_backend('auto'))
try:
    resolve_backend('compiled')
except Exception as error:
    print(error)
"""
built = pytest.mark.skipif(
    not list(ROOT.glob('lipdf_localization/mcl/kernels/*.so')), reason='the kernels are not built'
)


@pytest.fixture
def clone(tmp_path):
    ignore = shutil.ignore_patterns('__pycache__')
    shutil.copytree(ROOT / 'lipdf_localization', tmp_path / 'lipdf_localization', ignore=ignore)
    for name in 'setup.py', 'package.xml':
        shutil.copy(ROOT / name, tmp_path)
    return tmp_path


def python(folder, *arguments, **variables):
    environment = os.environ | {'LIPDF_STRICT_BUILD': ''} | variables
    command = [sys.executable, *arguments]
    return subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, timeout=120
    )


def assert_falls_back(result, words):
    choices, refusal = result.stdout.splitlines()
    [warning] = result.stderr.splitlines()
    assert choices == 'numpy numpy'
    assert 'NumPy back end' in warning
    for word in *words, 'colcon build':
        assert word in warning
        assert word in refusal


@built
def test_every_name_but_numpy_means_the_kernels():
    assert {resolve_backend(name) for name in ('auto', 'compiled', 'numba')} == {'compiled'}
    assert resolve_backend('numpy') == 'numpy'
    with pytest.raises(InputError, match='auto, compiled, numba, numpy'):
        resolve_backend('cuda')


def test_without_a_compiler_it_builds_and_then_warns_once(clone):
    pytest.importorskip('setuptools')
    for library in clone.rglob('*.so'):
        library.unlink()
    build, bare = ('setup.py', '-q', 'build_ext', '--inplace'), {'PATH': '', 'CC': 'gcc'}
    assert python(clone, *build, **bare, LIPDF_STRICT_BUILD='1').returncode != 0
    result = python(clone, *build, **bare)
    assert result.returncode == 0, result.stderr
    assert 'NumPy back end' in result.stderr
    assert_falls_back(python(clone, '-c', RESOLVE, **bare), ['no C compiler', 'apt install'])


@built
@pytest.mark.parametrize(
    'name', ['mcl/constants.py', 'tracking/kernels/cloud.c', 'binding/loop.h']
)
def test_a_stale_build_is_not_run(clone, name):
    with (clone / 'lipdf_localization' / name).open('a') as file:
        file.write('\n')
    assert_falls_back(python(clone, '-c', RESOLVE), ['older than their sources'])


@built
def test_a_damaged_build_is_not_fatal(clone):
    for library in clone.rglob('*.so'):
        library.write_bytes(b'')
    assert_falls_back(python(clone, '-c', RESOLVE), ['do not load'])
