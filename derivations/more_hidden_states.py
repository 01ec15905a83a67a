"""How the bound of the fit changes as hidden states are added: the paper's open question."""

import mpmath as mp
import sympy as sp
from appendix import numerics
from appendix.page import Page, Step, entries, matrices

import maskedmarkov_sym as mm

page = Page(
    "More hidden states",
    r"""The fit of Eq.~(49) is the least entropy production among chains with $m$ hidden states and
    given jump probabilities. The Discussion asks whether it falls to the irreversibility of the
    record, $\Delta\Sigma_{\mathrm{DKL}}$ of Eq.~(24), as $m$ grows. It cannot rise, but it need not
    fall that far. The states 1 and 2 are visible, and $p_i$ is the steady state.""",
)
a, s = entries(4), sp.Symbol("s", positive=True)
A, split, L = matrices(r"\mathbf{A}", r"\hat{\mathbf{A}}", r"\mathbf{L}")
share = sp.diag(1, 1, 1, sp.Matrix([s, 1 - s]))
lump = sp.diag(1, 1, 1, sp.ones(1, 2))
larger = share * a * lump

page.section("One more state never raises the fit")
page.define(
    r"""Split the state 4 into the twins 4 and 5, which take the shares $s$ and $1 - s$ of all that
    enters, with $0 < s < 1$. The matrix $\mathbf{L}$ lumps them again:""",
    {split: larger, L: lump},
)
page.calculate(
    r"Then $\mathbf{L}\hat{\mathbf{A}} = \mathbf{AL}$, since",
    sp.Add(larger[3, 0], larger[4, 0], evaluate=False),
    Step("The shares add up to 1, here and in each other column.", a[3, 0]),
)
assert (lump * larger - a * lump).expand().is_zero_matrix
x, y = sp.symbols("x y", positive=True)


def pair(x, y):
    return (x - y) * sp.log(x / y)


page.calculate(
    r"""So the lumped chain is the old one, and the record is unchanged. Two opposite fluxes $x$ and
    $y$ at the state 4 are split in the same shares. They add to the entropy production""",
    pair(s * x, s * y) + pair((1 - s) * x, (1 - s) * y),
    Step("The shares cancel under the logarithm, and add up to 1 outside it.", pair(x, y)),
)
page.say("""as before. The two fluxes between the twins are equal, and add nothing. So whatever
    value is reached with $m$ hidden states is reached with $m + 1$.""")

page.section("A floor that no number of states removes")
example = sp.Matrix([[1, 4, 1, 7], [1, 3, 7, 1], [7, 1, 1, 1], [1, 2, 1, 1]]) / 10
null = (sp.eye(4) - example).nullspace()[0]
p = null / sum(null)
page.define(
    r"""Lumping all hidden states never raises the entropy production, and the record fixes the
    lumped fluxes. So for every $m$ the fit is at least the coarse-grained value, Eq.~(5). Take""",
    {A: example, matrices(r"\mathbf{p}")[0]: p},
)
to_classes = sp.diag(1, 1, sp.ones(1, 2))
flux = to_classes * example * sp.diag(*p) * to_classes.T
pairs = [(flux[(k + 1) % 3, k], flux[k, (k + 1) % 3]) for k in range(3)]
coarse = page.calculate(
    "Its three coarse-grained edges give",
    sum(pair(*fluxes) for fluxes in pairs),
    Step(
        "They carry one current, so the logarithms join.",
        (pairs[0][0] - pairs[0][1]) * sp.log(sp.prod(x / y for x, y in pairs)),
        (lambda x: sp.expand_log(x, factor=True), sp.expand),
    ),
)


def lumped_entropy_production():
    a, classes = numerics.numbers(example), numerics.numbers(to_classes)
    p = numerics.steady(a)
    fluxes = classes * a * mp.diag(p) * classes.T
    return numerics.entropy_production(fluxes * mp.diag(classes * p) ** -1)


page.confirm(
    "We evaluate this, and also lump the chain numerically and use Eq.~(3).",
    coarse,
    {},
    lumped_entropy_production,
)
floor = mm.bounds(mm.MaskedChain(example, 2, convention="columns"), digits=5, fit="none")
assert floor.irreversibility < floor.coarse_grained
page.say(rf"""But \texttt{{maskedmarkov bounds}} gives $\Delta\Sigma_{{\mathrm{{DKL}}}} =
    {floor.irreversibility}$, which is less. For this chain the answer to the question is no.""")

page.section("The paper's example")
chain = mm.example("paper").subs(dmu=0)
known = mm.bounds(chain, digits=4, fit="none")
two, three = (mm.fit_minimum(chain, m, digits=4, time_limit=600) for m in (2, 3))
assert two.status == "certified" and three.value < two.lower
page.say(rf"""For Eq.~(25) at $\Delta\mu = 0$, the fit with $m = 2$ is certified to lie between
    ${two.lower}$ and ${two.value}$. With $m = 3$ a search finds ${three.value}$, so the fit does
    fall. That value is far above $\Delta\Sigma_{{\mathrm{{DKL}}}} = {known.irreversibility}$, but a
    search gives no lower bound.""")
page.elsewhere(
    "This page splits one of two hidden states, and takes the lumping inequality as known.",
    {
        "coarse-grained-bound": "that inequality for all sizes",
        "hierarchy": "that the fit lies above both model-free bounds",
    },
)
page.write(__file__)
