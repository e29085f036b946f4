"""The ``lipdf_tracker`` node."""
