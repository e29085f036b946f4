"""The columns of a state (equation 47), ordered so that the first four are the ellipse.

They are the centre's x and y, the half axes Hx and Hy, the velocities along x and y, and the
growth ȧ, all in pixels and frames.
"""

POSITION = slice(0, 2)
AXES = slice(2, 4)
ELLIPSE = slice(0, 4)
VELOCITY = slice(4, 6)
GROWTH = 6
STATE_SIZE = 7

GROWTH_KEPT = 0.5  # From one frame to the next.
