"""Map files."""

from lipdf_localization.io.maps.reader import MapFile, MapMetadata, load_map, read_map_file

__all__ = ['MapFile', 'MapMetadata', 'load_map', 'read_map_file']
