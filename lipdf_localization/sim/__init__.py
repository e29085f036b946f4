"""A simulated robot with a laser or a 3-D sensor, and a synthetic video."""
