"""The jump probabilities: a matrix product, its closed form, and the general 2+2 case."""

from pathlib import Path

import maskedmarkov_sym as mm

proofs = mm.verify("jump-probabilities", "closed-form")
assert proofs.as_recorded

example = mm.example("paper")
general = mm.example("generic-2+2")

text = mm.document(
    "Jump probabilities",
    proofs,
    r"""\subsection*{The example}
    Its hidden block does not depend on $\Delta\mu$, and neither do jumps with $n \geq 2$.""",
    mm.derive(example, "jumps"),
    r"""\subsection*{Two visible and two hidden states}
    Wherever the two rates differ,""",
    mm.derive(general, "jumps"),
    r"""The generating functions $G_{ij}(z) = \sum_n p_{ij}(n) z^n$ need no such condition.""",
    mm.derive(general, "generating-function"),
)
Path(__file__).with_suffix(".tex").write_text(text, encoding="utf-8")
