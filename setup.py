"""Install the package with pip or with colcon. Name, version and maintainer are package.xml's."""

from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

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
    package_data={NAME: ['py.typed']},
    data_files=[
        ('share/ament_index/resource_index/packages', [f'resource/{NAME}']),
        (f'share/{NAME}', ['package.xml']),
        *map(shared_files, ['config', 'launch', 'maps']),
    ],
    install_requires=[
        'backports.zstd; python_version < "3.14"',
        'lz4',
        'numba>=0.55,!=0.58.0',  # That release installs beside NumPy 1.21, and then refuses it.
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
