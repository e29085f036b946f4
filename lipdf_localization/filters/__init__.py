"""Particle and Kalman filters over a small model protocol."""
