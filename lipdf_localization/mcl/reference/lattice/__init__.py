"""Operations on a lattice of fulcrums over x, y and heading.

A lattice is three triples, as in `fitting.Grid`: its first fulcrum, its steps and its shape.
Clouds are small, so these functions are written to call NumPy as seldom as they can.
"""
