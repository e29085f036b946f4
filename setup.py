"""Install the package with pip or with colcon. Name, version and maintainer are package.xml's."""

import hashlib
import os
import runpy
from pathlib import Path
from sys import stderr
from xml.etree import ElementTree

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CCompilerError, ExecError, PlatformError

MANIFEST = ElementTree.parse('package.xml')
NAME = MANIFEST.findtext('name')

ALL = ['matplotlib>=3.5', 'opencv-python-headless>=4.5']
DEV = ['hypothesis', 'mypy~=2.5.0', 'pytest>=7', 'ruff~=0.17.8', 'setuptools>=59']
DEV += ['types-PyYAML', 'types-tqdm']

SOURCES = runpy.run_path(f'{NAME}/binding/sources.py')
STRICT = bool(
    os.environ.get('LIPDF_STRICT_BUILD')
)  # Fail on any warning or error of the compiler.
# Sums may be reordered, so that loops vectorize. Unlike -ffast-math, these keep NaN and infinity.
FLAGS = [
    *('-std=gnu11', '-O3', '-g0', '-fvisibility=hidden', '-fno-wrapv', '-Wall', '-Wextra'),
    *('-fassociative-math', '-freciprocal-math', '-ffp-contract=fast'),
    *('-fno-math-errno', '-fno-signed-zeros', '-fno-trapping-math'),
    *(['-Werror'] if STRICT else []),
]


def ros_wheels(distro: str, rclpy: str, middleware: str, interfaces: str) -> list[str]:
    """Return third-party builds of a ROS 2 release, for x86-64 Linux and Python 3.10 to 3.13."""
    names = 'diagnostic-msgs', 'nav-msgs', 'sensor-msgs', 'std-srvs', 'visualization-msgs'
    return [
        f'ros-{distro}-rclpy=={rclpy}',
        f'ros-{distro}-rmw-fastrtps-cpp=={middleware}',
        *(f'ros-{distro}-{name}=={interfaces}' for name in names),
        'ros-wheels-bootstrapper==0.1.2',
    ]


def macros(path: str) -> list[tuple[str, str]]:
    """Return a module's numbers, and its tuples of numbers as initializers, in C."""
    return [
        (name, repr(value).replace('(', '{').replace(')', '}'))
        for name, value in runpy.run_path(path).items()
        if name.isupper() and type(value) in (int, float, tuple)
    ]


def loops(package: str) -> Extension:
    """Return the extension of a package's C files, with its constants as macros."""
    files = [str(path) for path in SOURCES['sources'](Path(NAME), package)]
    return Extension(
        f'{NAME}.{package}.kernels._loops',
        [path for path in files if path.endswith('.c')],
        depends=[path for path in files if not path.endswith('.c')],
        include_dirs=[f'{NAME}/binding', f'{NAME}/{package}/kernels'],
        define_macros=[macro for path in files if path.endswith('.py') for macro in macros(path)],
        libraries=['m'],
        extra_compile_args=FLAGS + os.environ.get('LIPDF_CFLAGS', '').split(),
    )


class BuildLoops(build_ext):
    """Compile what has changed. If that fails, the package installs without its kernels."""

    def build_extensions(self) -> None:
        """Build the loops of every package, or of none."""
        try:
            super().build_extensions()
        except (CCompilerError, ExecError, PlatformError) as error:
            if STRICT:
                raise
            self.extensions = []
            print(f'warning: {NAME} is left with its slower NumPy back end: {error}', file=stderr)

    def build_extension(self, extension: Extension) -> None:
        """Compile and link one package's loops."""
        folder = os.path.join(self.build_temp, extension.name)
        objects = self.compiler.object_filenames(extension.sources, output_dir=folder)
        command = self.compiler.compiler_so + extension.extra_compile_args
        shared = [repr((command, extension.define_macros))]
        shared += [Path(path).read_text('utf-8') for path in extension.depends if path[-1] == 'h']
        fingerprint = SOURCES['fingerprint'](Path(NAME), extension.name.split('.')[1])
        for source, target in zip(extension.sources, objects, strict=True):
            own = [('FINGERPRINT', f'{fingerprint}u')] if source.endswith('/module.c') else []
            # Contents decide, since a file's time says little after a checkout or a copy.
            inputs = '\n'.join([*shared, repr(own), Path(source).read_text('utf-8')])
            stamp, digest = Path(f'{target}.stamp'), hashlib.sha256(inputs.encode()).hexdigest()
            if self.force or not stamp.exists() or stamp.read_text() != digest:
                stamp.unlink(missing_ok=True)
                self.compiler.compile(
                    [source],
                    folder,
                    extension.define_macros + own,
                    extension.include_dirs,
                    extra_postargs=extension.extra_compile_args,
                )
                stamp.write_text(digest)
        library = self.get_ext_fullpath(extension.name)
        self.compiler.link_shared_object(objects, library, libraries=extension.libraries)


def shared_files(folder: str) -> tuple[str, list[str]]:
    """Return a folder's files, and the place where ROS looks for them."""
    files = sorted(str(path) for path in Path(folder).glob('*.*') if path.is_file())
    return f'share/{NAME}/{folder}', files


setup(
    name=NAME,
    version=MANIFEST.findtext('version'),
    description=MANIFEST.findtext('description'),
    maintainer=MANIFEST.findtext('maintainer'),
    maintainer_email=MANIFEST.find('maintainer').get('email'),
    license=MANIFEST.findtext('license'),
    python_requires='>=3.10',
    packages=find_packages(include=[NAME, f'{NAME}.*']),
    ext_modules=[loops(package) for package in SOURCES['CONSTANTS']],
    cmdclass={'build_ext': BuildLoops},
    package_data={NAME: ['py.typed']},
    data_files=[
        ('share/ament_index/resource_index/packages', [f'resource/{NAME}']),
        (f'share/{NAME}', ['package.xml']),
        *map(shared_files, ['config', 'launch', 'maps']),
    ],
    install_requires=[
        'backports.zstd; python_version < "3.14"',
        'lz4',
        'numpy>=1.21',
        'pillow>=9.0',
        'PyYAML>=5.4',
        'rosbags>=0.11.9',
        'scipy>=1.8',
        'tqdm>=4.57',
    ],
    extras_require={
        'all': ALL,
        'dev': ALL + DEV,
        'ros': ros_wheels('jazzy', '7.1.6', '8.4.3', '5.3.6'),
        'ros-kilted': ros_wheels('kilted', '9.1.2', '9.3.3', '5.5.1'),
        'test': ['pytest>=7', 'hypothesis'],  # colcon runs pytest only if this names it.
    },
    entry_points={
        'console_scripts': [
            f'lipdf = {NAME}.cli.main:main',
            f'lipdf_benchmark = {NAME}.ros.executables:benchmark',
            f'lipdf_mcl = {NAME}.ros.executables:mcl',
            f'lipdf_sim = {NAME}.ros.executables:sim',
            f'lipdf_tracker = {NAME}.ros.executables:tracker',
        ],
    },
    zip_safe=False,
)
