"""All that derives from the map, prepared once."""
