"""Witnesses: lower bounds on ΔΣ that hold for any hidden network. docs/witness.md has the proof.

inequality.py   the exact numbers of a witness
check.py        whether they prove anything
value.py        what they give for one record
coarse.py       the coarse-grained bound as a witness
search/         how good ones are found; the four above do not import it
two_predictors/ the check and the search for witnesses with two predictors
recorded/       the search on a recording
"""
