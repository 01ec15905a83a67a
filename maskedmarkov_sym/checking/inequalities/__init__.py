"""Proofs of inequalities, by a reduction to polynomials in variables that are not negative.

prove.py                  writes the claim in such variables, in two ways, and tries each
bounded.py                quantities as variables, of which only ranges and theorems are known
functions.py              removes maxima by cases, and logarithms and exponentials by tangents
rational.py               clears denominators, and finds the sign of each factor
linear_program.py         searches for a polynomial's certificate, and is not trusted
semidefinite_program.py   does the same with longer squares
certificate.py            checks a certificate exactly
"""
