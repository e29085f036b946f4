"""The maps that come with the package."""

from pathlib import Path

from lipdf_localization.errors import InputError

WORLDS = ('office', 'symmetric')


def map_path(name: str) -> Path:
    """Return the YAML file of one of `WORLDS`; any other name is a path already."""
    if name not in WORLDS:
        return Path(name)
    # A clone keeps them beside the package; pip and colcon put them under the install prefix.
    parents = Path(__file__).resolve().parents
    for folder in (parents[2], *(prefix / 'share' / 'lipdf_localization' for prefix in parents)):
        if (path := folder / 'maps' / f'{name}.yaml').is_file():
            return path
    raise InputError(f'the map {name} is not installed; give the path of a map YAML file')
