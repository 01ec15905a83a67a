"""Appendix A: the powers of a tri-diagonal matrix, and its exponential."""

from pathlib import Path

import maskedmarkov_sym as mm

lemma = mm.verify("three-terms")
powers = mm.verify("outer-diagonals", "tridiagonal-ratio", "corner-ratio")
exponential = mm.verify("continuous-tridiagonal-ratio")
assert lemma.as_recorded and powers.as_recorded and exponential.as_recorded

text = mm.document(
    "Powers of a tri-diagonal matrix",
    r"""Throughout, $a_{ij} = 0$ for $|i - j| > 1$, and $l \geq 0$ is any whole number.""",
    lemma,
    powers,
    exponential,
)
Path(__file__).with_suffix(".tex").write_text(text, encoding="utf-8")
