"""Witnesses with two predictors, for discrete time and one lump. A state is a point in a plane.

inequality.py   the exact numbers
check.py        whether they prove anything; it imports none of the files below
predictors.py   the pairs of predictors that are tried
mesh.py         nodes and triangles, and where to add more
program.py      the convex program for the weights
search.py       the search, from few nodes to many
"""
