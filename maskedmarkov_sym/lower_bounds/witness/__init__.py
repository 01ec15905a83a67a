"""Witnesses: lower bounds on ΔΣ that hold for any hidden network. docs/witness.md has the proof.

inequality.py   the exact numbers of a witness
check.py        whether they prove anything
value.py        what they give for one record
search/         how good ones are found; the three above do not import it
two_predictors/ the check and the search for witnesses with two predictors
recorded/       the search on a recording
"""
