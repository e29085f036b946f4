"""Map, bag, parameter, trajectory and video files."""
