"""Witnesses with two predictors, for a model with one lump. A state is then a point in a plane.

check.py   whether the numbers prove anything; it imports none of the files below
search.py  the search, with the convex programs of discrete.py and continuous.py
"""
