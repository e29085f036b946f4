"""Numbers that both back ends and their callers must agree on.

The build makes each int and float a macro of the C loops, so this imports only `math`.
"""

import math

# The cloud.
REVERSE_EVERY = 10
LOWEST_LOG_RATIO = -40.0  # With the next, keeps single precision clear of slow denormals.
LOWEST_WEIGHT = 1e-15
MAX_BLOCKED = 0.9
HEADING_BINS = 36
POSITION_BINS = 32  # Bins wrap around, which merges few and bounds the table.
SPREAD = (0, 1, 1, 2, 2, 2), (0, 0, 1, 0, 1, 2)  # Picks a covariance's xx, xy, yy, xa, ya and aa.

# Rays.
SAMPLE_STEP = 0.75  # Cells between the points at which a beam is tested for walls.
CELL_DIAGONAL = 1.42
ACROSS = 0.45  # The share of the spacing between beam ends that must lie across the beams.
NUDGE = 1e-4  # Cells; carries a ray over the edge that it has reached.
TRACED_SIGMAS = 5.0  # A wall farther behind a reading than this changes nothing.
SURFACE = 0.5  # Cells. A ray stops at a cell's edge, but the surface that made it lies within.

# The lattice.
ROW = 16  # Fulcrums that one vector addition serves.
MAX_LATTICE_SIDE = 32  # Fulcrums.
MAX_HEADINGS = 96
FINEST_TURN, COARSEST_TURN = math.radians(0.4), math.radians(2.5)  # Between headings.
SAMPLE = 64  # Particles whose quartiles place the lattice, so that outliers do not stretch it.
QUARTILE_RANGE = 1.349  # Standard deviations between the quartiles of a normal distribution.
LATTICE_SLACK = 0.01  # Steps beyond the last fulcrum that still count as on it: rounding.
UNWEIGHED = -(2.0**100)  # Stands for a log-likelihood that was not computed.
Lattice = tuple[tuple[float, ...], tuple[float, ...], tuple[int, ...]]  # First, steps and shape.
