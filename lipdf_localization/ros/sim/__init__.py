"""The ``lipdf_sim`` node."""
