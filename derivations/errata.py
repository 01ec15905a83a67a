"""Each statement of the paper that fails as printed, with a counterexample and what holds."""

from pathlib import Path

import maskedmarkov_sym as mm

errata = mm.verify("errata")
assert errata.as_recorded

text = mm.document(
    "Errata to J. Ehrich, arXiv:2105.08803",
    r"""A \emph{misprint} leaves the argument intact. An \emph{unstated assumption} limits a true
    result. Only what is marked \emph{false} changes a conclusion.""",
    errata,
)
Path(__file__).with_suffix(".tex").write_text(text, encoding="utf-8")
