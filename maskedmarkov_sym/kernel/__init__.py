"""The trusted core: all that the status "proved" rests on.

    language.py   what can be said, and its normal form
    axioms.py     what is taken for granted
    theorems.py   the rules, which alone can make a `Theorem`

It imports nothing from the rest of the package. A mistake in a proof, or in the code that helps to
write one, can make the proof fail, but cannot make a false statement pass.
"""
