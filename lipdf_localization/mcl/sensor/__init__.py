"""Beam selection, and the sensor models."""
