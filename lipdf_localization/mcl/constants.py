"""Numbers that both back ends and their callers must agree on.

The build makes each int and float a macro of the C loops, so this imports only `math`.
"""

import math

# The cloud.
REVERSE_EVERY = 10
LOWEST_LOG_RATIO = -40.0  # With the next, keeps single precision clear of slow denormals.
LOWEST_WEIGHT = 1e-15
MAX_BLOCKED = 0.9
TINY = 1e-12  # The least variance, so that a square root can be divided by.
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

# A point is a row of floats: where it is, its unit normal (zero if unknown), where it was seen
# from, when in its sweep (-0.5 to 0.5), and 1 if it is known to stand still.
POINT_X, POINT_Y, NORMAL_X, NORMAL_Y, FROM_X, FROM_Y, PHASE, STILL = range(8)
POINT_SIZE = 8
FEWEST_POINTS = 10  # Fewer could be a passer-by, and say nothing of the robot's pose.
POINT_SPACING = 0.1  # Metres along the outline, so that a near person cannot outvote far walls.
LINE_REACH = 0.16  # Metres around a point that its line is fitted to.
STEEPEST = 0.12  # Cosine of the flattest incidence at which two returns are still one surface.
WIDEST_GAP = 0.1  # Radians between returns that can be neighbours.
ROUNDEST = 0.35  # A line's variance across over that along; rounder is a blob.
SHORTEST_LINE = 0.02  # Metres of standard deviation along a line; less is noise, or a pole.

# Aligning points with lines.
ALIGN_STEPS = 10
COARSE_SCALE = 0.16  # Metres of residual that still pull in the first step; each step halves it,
FINE_SCALE = 0.04  # down to about a cheap laser's noise.
REPAIR_AFTER = 0.02  # Metres of correction after which points get new partners.
SETTLED = 0.002  # Metres of a step that end the alignment.
LEVER = 3.0  # Metres; a typical range, which puts turns and shifts on one scale.
POINT_SIGMA = 0.02  # Metres; what one aligned point is taken to be good to.
PARALLEL = 0.7  # Cosine between two normals that can be of one surface.
SUPPORT = 1.0  # Points' worth of information that proves nothing: one could be anything.
PRIOR_TAIL = 9.0  # Squared standard deviations beyond which a prior gives way.
ALIGNED = 0.08  # Metres from its line within which a point has matched.

# The recent past, a grid that wraps around. A cell holds the nearest point: x, y, normal, birth.
RECENT_CELL = 0.1  # Metres.
RECENT_SIDE = 256  # Cells.
RECENT_PERIOD = 16 * RECENT_SIDE * RECENT_CELL  # Coordinates wrap too, to stay exact as floats.
RECENT_REACH = 2  # Cells around a point that can lead to it.
RECENT_TRAVEL = 10.0  # Metres for which a point is kept; one still in view is renewed half way.
PROOF_TRAVEL = 0.5  # Metres; what moves with the robot has by then left its old points behind.
LONG_PROOF = 2.0  # Metres, likewise, while most of what lies ahead does not stay put.
AHEAD = 0.5  # Cosine between a normal and the travel above which a point needs that proof.
STANDING = 0.02  # Metres of travel that count as none.

# The map's surfaces.
SURFACE_SIDE = 256  # Cells of the cache of fitted lines, which wraps around.
WALL_REACH = 0.11  # Metres around a wall cell that its line is fitted to,
WIDEST_LINE = 8  # but at most this many cells, however fine the map.
ROUNDEST_WALL = 0.9  # As ROUNDEST; a mapped wall is a band.
SHORTEST_WALL = 0.55  # Cells of standard deviation along a line; two cells are no line yet.
MAP_SCALE = 0.06  # Metres; as FINE_SCALE, but a map has errors of its own.
MOST_ECHO = 0.9  # The correlation of neighbouring residuals that is believed.
MAP_DOUBT = 4.0  # On the variance, for the errors of a map that no residual shows.

# The outline, and its agreement with the map.
OUTLINE_CELL = 0.2  # Metres; one point of each cell is kept.
OUTLINE_SIDE = 256  # Cells of the table that finds them, which wraps around.
ON_WALL = 0.12  # Metres between a point and a wall,
ON_WALL_GROWTH = 0.004  # plus this share of its range.
WIDEST_ON_WALL = 64.0  # Cells, at most; distances are not known much farther on a very fine map.
CROWD_REACH = 2.0  # Metres; a nearer point counts in proportion, as it may be of a person.
BEFORE_END = 0.3  # Metres before its surface from where a ray must have met no wall.
CHANCE_PROBE = 0.3  # Metres; how much of this and twice this off a point is wall shows clutter.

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
