"""The formulas of J. Ehrich (2021), arXiv:2105.08803, and their closed forms for a given chain.

In the paper's order:

    steady_state.py         Eq. (2), and the currents
    fluxes.py               the sum that Eqs. (3), (5) and (24) have in common
    cycles.py               that sum as cycle currents times affinities
    entropy.py              Eqs. (3) and (5)
    irreversibility.py      Eq. (24)
    coarse_chain.py         Eqs. (26) and (27)
    excursions.py           Eqs. (28) and (29), and sums over all durations
    jump_probabilities.py   Eq. (29) in closed form, with modes.py for Eq. (48)
    class_jumps.py          the Discussion's p_ijk(n), for any classes
    transforms.py           generating functions, recurrences and moments of the jumps
    family.py               Eqs. (39)–(44)
    expansion.py            Eqs. (3), (5) and (24) near equilibrium
    stall.py                where a current vanishes

Beyond the paper:

    kinetics/               the removal of states one at a time, and the cumulants of counts
    marks.py                observed transitions, with each wait as an excursion

And what those share:

    exact_chain.py          a chain's matrix and steady state in exact arithmetic
    passages.py             which blocks B, C and H belong to one kind of jump, and their subscripts
    support.py              the lengths at which a jump is possible at all
    abbreviations.py        symbols for the parts of a formula

A `Passage` holds its `Blocks` as SymPy matrices. Its `Excursions` are the sequence C Hᵏ B.

Matrices have [i, j] for the transition j → i. With v visible and m hidden states, B holds the
transitions into the hidden states, C those out of them, and H those among them.
A lump is a class of hidden states. The paper has one, and here there may be several.
"""
