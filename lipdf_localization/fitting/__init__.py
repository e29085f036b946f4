"""Li-PDF itself: fulcrums, and the fitters that carry their values to the particles."""
