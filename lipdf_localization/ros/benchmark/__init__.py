"""The ``lipdf_benchmark`` node."""
