"""The paper's example, Eq. (25), and the driving at which no current is visible."""

from pathlib import Path

import maskedmarkov_sym as mm

chain = mm.example("paper")
(stall,) = mm.stall(chain)
stalled = mm.bounds(chain.subs(dmu=stall), digits=6)
assert stalled.coarse_grained == 0 and stalled.fit.status == "certified"

text = mm.document(
    "The example and its stall point",
    "The transition matrix",
    chain,
    "has the steady state",
    mm.derive(chain, "stationary"),
    "and carries the currents",
    mm.derive(chain, "currents"),
    "The one visible current vanishes at",
    mm.derive(chain, "stall"),
    rf"""There the coarse-grained value is exactly ${stalled.coarse_grained}$, yet
    $\Delta\Sigma_{{\mathrm{{DKL}}}} = {stalled.irreversibility}$. Every network with two hidden
    states and the same jump probabilities produces at least ${stalled.fit.lower}$, and this one
    produces $\Delta\Sigma = {stalled.entropy_production}$.""",
)
Path(__file__).with_suffix(".tex").write_text(text, encoding="utf-8")
