"""On a ring, the record shows all of the entropy production."""

from pathlib import Path

import maskedmarkov_sym as mm

ratio = mm.verify("ring-jumps", "ring-ratio")
balance = mm.verify("excursions", "balance")
equality = mm.verify("unicyclic")
assert ratio.as_recorded and balance.as_recorded and equality.as_recorded

text = mm.document(
    "Unicyclic networks",
    ratio,
    balance,
    equality,
    r"""\subsection*{A ring of four states}
    The series collapses to one current times the ring's affinity.""",
    mm.derive(mm.example("ring-4"), "irreversibility"),
)
Path(__file__).with_suffix(".tex").write_text(text, encoding="utf-8")
