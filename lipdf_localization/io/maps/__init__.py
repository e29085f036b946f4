"""Map files."""

from lipdf_localization.io.maps.reader import MapFile, MapMetadata, load_map, read_map_file
from lipdf_localization.io.maps.writer import save_map

__all__ = ['MapFile', 'MapMetadata', 'load_map', 'read_map_file', 'save_map']
