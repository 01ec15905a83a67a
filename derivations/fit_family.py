"""The family of chains with the same jump probabilities, Eqs. (39)–(47)."""

from pathlib import Path

import maskedmarkov_sym as mm

proofs = mm.verify(
    "entry-block",
    "blocks-from-jumps",
    "family-observables",
    "column-sums",
    "mirror-symmetry",
    "recursion",
)
assert proofs.as_recorded

chain = mm.example("paper").subs(dmu=0)
fit = mm.fit_minimum(chain, digits=7)
assert fit.status == "certified"

text = mm.document(
    "The family of fits",
    proofs,
    r"""\subsection*{The example at $\Delta\mu = 0$}""",
    mm.derive(chain, "family"),
    rf"""Where no entry is negative, the least entropy production is certified to lie between
    ${fit.lower}$ and ${fit.value}$.""",
)
Path(__file__).with_suffix(".tex").write_text(text, encoding="utf-8")
