"""How the example's bound falls as hidden states are added: the paper's open question."""

from pathlib import Path

import maskedmarkov_sym as mm

chain = mm.example("paper").subs(dmu=0)
known = mm.bounds(chain, digits=5, fit="none")
fits = [mm.fit_minimum(chain, m, digits=5, time_limit=600) for m in (2, 3, 4)]
rows = (rf"{fit.hidden_states} & {fit.lower} & {fit.value} & {fit.status} \\" for fit in fits)
fall = 100 * (1 - fits[-1].value / fits[0].value)

text = mm.document(
    "More hidden states",
    rf"""The example at $\Delta\mu = 0$ has $\Delta\Sigma = {known.entropy_production}$ and
    $\Delta\Sigma_{{\mathrm{{DKL}}}} = {known.irreversibility}$. For each number $m$ of hidden
    states, the least entropy production of a chain with its jump probabilities lies between a
    proved bound and the value of a chain that was found.""",
    "\n".join(
        [
            r"\begin{center}\begin{tabular}{rlll}",
            r"$m$ & proved & found & status \\ \hline",
            *rows,
            r"\end{tabular}\end{center}",
        ]
    ),
    rf"""So the minimum does fall with $m$. The values found fall by only {fall:.1f}\,\% from
    $m = 2$ to $m = 4$, and stay far above $\Delta\Sigma_{{\mathrm{{DKL}}}}$. For $m > 2$ that is
    evidence from a search, and no proof. What is proved is that the fit cannot always reach
    $\Delta\Sigma_{{\mathrm{{DKL}}}}$: it stays above the coarse-grained value, which can be the
    larger of the two.""",
    mm.verify("hierarchy-printed"),
)
Path(__file__).with_suffix(".tex").write_text(text, encoding="utf-8")
