"""Numbers that both back ends and their callers must agree on."""

import numpy as np

ROW = 16  # Fulcrums that one vector addition serves.
REVERSE_EVERY = 10
LOWEST_LOG_RATIO = -40.0  # With the next, keeps single precision clear of slow denormals.
LOWEST_WEIGHT = 1e-15
MAX_BLOCKED = 0.9
HEADING_BINS = 36
POSITION_BINS = 32  # Bins wrap around, which merges few and bounds the table.
SPREAD = np.tril_indices(3)  # Picks xx, xy, yy, xa, ya and aa from a covariance.
