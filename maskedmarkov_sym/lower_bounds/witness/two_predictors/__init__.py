"""Witnesses with two predictors, for a model with one lump. A state is then a point in a plane.

inequality.py    the exact numbers
check.py         whether they prove anything, with plane.py, check_steps.py and check_rates.py;
                 these import none of the files below
search.py        the search; in discrete time with predictors.py, mesh.py and program.py
rates_search.py  the search for rates, with rates_program.py
rows.py          the sparse linear forms of both programs
"""
