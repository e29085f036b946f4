"""Angles, rigid transforms and their history, and trajectories."""
