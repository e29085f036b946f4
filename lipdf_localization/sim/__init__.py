"""A simulated robot with a laser, and a synthetic video."""
