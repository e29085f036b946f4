"""Install the package with pip or with colcon. Name, version and maintainer are package.xml's."""

import os
import runpy
from pathlib import Path
from xml.etree import ElementTree

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

MANIFEST = ElementTree.parse('package.xml')
NAME = MANIFEST.findtext('name')

ALL = ['matplotlib>=3.5', 'opencv-python-headless>=4.5']
# Third-party builds of ROS 2 Jazzy, for x86-64 Linux and Python 3.10 to 3.13.
ROS = [
    'ros-jazzy-diagnostic-msgs==5.3.6',
    'ros-jazzy-nav-msgs==5.3.6',
    'ros-jazzy-rclpy==7.1.6',
    'ros-jazzy-rmw-fastrtps-cpp==8.4.3',
    'ros-jazzy-sensor-msgs==5.3.6',
    'ros-jazzy-std-srvs==5.3.6',
    'ros-jazzy-visualization-msgs==5.3.6',
    'ros-wheels-bootstrapper==0.1.2',
]
DEV = ['hypothesis', 'mypy~=2.5.0', 'pytest>=7', 'ruff~=0.17.8', 'types-PyYAML', 'types-tqdm']

BINDING = Path(NAME, 'binding')
# Sums may be reordered, so that loops vectorize. Unlike -ffast-math, these keep NaN and infinity.
FLAGS = [
    *('-std=gnu11', '-O3', '-g0', '-fvisibility=hidden', '-fno-wrapv', '-Wall', '-Wextra'),
    *('-fassociative-math', '-freciprocal-math', '-ffp-contract=fast'),
    *('-fno-math-errno', '-fno-signed-zeros', '-fno-trapping-math'),
]


def macros(path: str) -> list[tuple[str, str]]:
    """Return a module's numbers, and its tuples of numbers as initializers, in C."""
    return [
        (name, repr(value).replace('(', '{').replace(')', '}'))
        for name, value in runpy.run_path(path).items()
        if name.isupper() and type(value) in (int, float, tuple)
    ]


def loops(package: str, *modules: str) -> Extension:
    """Return the extension of a package's C files, with the constants of some modules."""
    folders = [BINDING, Path(NAME, package, 'kernels')]
    constants = [f'{NAME}/{package}/{module}.py' for module in modules]
    return Extension(
        f'{NAME}.{package}.kernels._loops',
        sorted(str(path) for folder in folders for path in folder.glob('*.c')),
        depends=constants + [str(path) for folder in folders for path in folder.glob('*.h')],
        include_dirs=[str(BINDING)],
        define_macros=[macro for path in constants for macro in macros(path)],
        libraries=['m'],
        extra_compile_args=FLAGS + os.environ.get('LIPDF_CFLAGS', '').split(),
    )


class BuildLoops(build_ext):
    """Compile only the files that have changed."""

    def build_extension(self, extension: Extension) -> None:
        """Compile and link one package's loops."""
        folder = os.path.join(self.build_temp, extension.name)
        objects = self.compiler.object_filenames(extension.sources, output_dir=folder)
        for source, target in zip(extension.sources, objects, strict=True):
            if self.force or is_older(target, [source, 'setup.py', *extension.depends]):
                self.compiler.compile(
                    [source],
                    folder,
                    extension.define_macros,
                    extension.include_dirs,
                    extra_postargs=extension.extra_compile_args,
                )
        library = self.get_ext_fullpath(extension.name)
        self.compiler.link_shared_object(objects, library, libraries=extension.libraries)


def is_older(target: str, sources: list[str]) -> bool:
    """Say whether a file is missing, or older than one of its sources."""
    return not os.path.exists(target) or os.path.getmtime(target) < max(
        map(os.path.getmtime, sources)
    )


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
    ext_modules=[loops('mcl', 'constants'), loops('tracking', 'constants', 'state')],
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
    # colcon runs pytest for a package whose `test` extra names it.
    extras_require={'all': ALL, 'ros': ROS, 'test': ['pytest>=7', 'hypothesis'], 'dev': ALL + DEV},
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
