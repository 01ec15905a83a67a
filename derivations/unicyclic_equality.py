"""On a ring, the record shows all of the entropy production: Eqs. (30)–(38)."""

import sympy as sp
from appendix import numerics
from appendix.page import Page, Step, entries, matrices

page = Page(
    "Unicyclic networks",
    r"""Take the ring $1 \to 2 \to 3 \to 4 \to 1$, whose steps can all be reversed, with 1 and 2
    visible. $p_i$ is the steady state, and $p_{ij}(n)$ the probability of a jump from $j$ to $i$ in
    $n$ steps through hidden states. We show that the irreversibility of the record,
    $\Delta\Sigma_{\mathrm{DKL}}$ of Eq.~(24), is the entropy production $\Delta\Sigma$ of
    Eq.~(3).""",
)
full = entries(4)
moves = sp.Matrix(4, 4, lambda i, j: full[i, j] if (i - j) % 2 else 0)
a = moves + sp.diag(*(1 - sum(moves[:, j]) for j in range(4)))
p, n = sp.symbols("p1:5", positive=True), sp.Symbol("n", integer=True)
J, R, T12, T21 = sp.symbols("J R T12 T21", positive=True)
forth, back = sp.Function("p_12"), sp.Function("p_21")
# Every identity below is homogeneous in p, so the steady state needs no normalisation.
steady = {p[k]: (sp.eye(4) - a).minor(k, k, method="berkowitz") for k in range(4)}
edges = [(a[(k + 1) % 4, k] * p[k], a[k, (k + 1) % 4] * p[(k + 1) % 4]) for k in range(4)]

page.section("The entropy production")
current = page.define(r"The net current from 1 to 2 is", {J: edges[0][0] - edges[0][1]})
page.calculate(
    "The same current flows through every edge:",
    current[J],
    *(
        Step(f"The state {k + 1} gains as much as it loses.", x - y, (steady,))
        for k, (x, y) in list(enumerate(edges))[1:]
    ),
)
affinity = sp.log(sp.prod(x / y for x, y in edges))
result = page.calculate(
    r"Each edge adds its current times the logarithm of its two fluxes. So $\Delta\Sigma$ is",
    J * sum(sp.log(x / y) for x, y in edges),
    Step("Join the logarithms. The steady state cancels.", J * affinity),
)

page.section("The jumps")
(H,) = matrices(r"\mathbf{H}")
page.define("The steps among the hidden states form the block", {H: full[2:, 2:]})
x, y = sp.symbols("x_n y_n")
through = a[:2, 2:] * (x * full[2:, 2:] + y * sp.eye(2)) * a[2:, :2]
jumps = page.define(
    r"""By Cayley and Hamilton, $\mathbf{H}^{n-2}$ is $x_n \mathbf{H}$ plus $y_n$ times the
    identity,
    for some numbers $x_n$ and $y_n$. So for $n \geq 2$, Eq.~(29) gives""",
    {forth(n): through[0, 1], back(n): through[1, 0]},
)
ratio = page.define(
    "Wherever these are not 0, their ratio is a constant, Eq.~(32):",
    {R: jumps[forth(n)] / jumps[back(n)]},
)
assert not ratio[R].has(x, y)
summed = a[:2, 2:] * (sp.eye(2) - a[2:, 2:]).adjugate() * a[2:, :2]
D = sp.Symbol("D", positive=True)
totals = page.define(
    r"""Their sums over $n \geq 2$ follow from the geometric series in $\mathbf{H}$. They are""",
    {T12: summed[0, 1] / D, T21: summed[1, 0] / D},
    {D: sp.expand((sp.eye(2) - a[2:, 2:]).det())},
)
page.calculate(
    "The jumps through the hidden states carry the current back, Eq.~(36):",
    T12 * p[1] - T21 * p[0],
    Step("Put in these sums and the steady state.", J, (totals, totals, current, steady)),
)


def sum_up(expr):
    """A series that is linear in the jumps is the same combination of their sums."""

    def total(term, _):
        assert term.diff(forth(n), 2) == term.diff(back(n), 2) == 0
        return term.subs({forth(n): T12, back(n): T21})

    return expr.replace(sp.Sum, total)


def termwise(expr):
    """Series are equal if their terms are."""
    return expr.replace(sp.Sum, lambda term, _: term.subs(jumps).subs(ratio))


page.section("The irreversibility")
direct = J * sp.log(edges[0][0] / edges[0][1])
net, later = forth(n) * p[1] - back(n) * p[0], (n, 2, sp.oo)
constant = sp.log(R * p[1] / p[0])
page.calculate(
    r"With the term $n = 1$ set apart, $\Delta\Sigma_{\mathrm{DKL}}$ is",
    direct + sp.Sum(net * sp.log(forth(n) * p[1] / (back(n) * p[0])), later),
    Step("The ratio is constant.", direct + sp.Sum(net * constant, later), (termwise,)),
    Step("Sum the series.", direct + (T12 * p[1] - T21 * p[0]) * constant, (sum_up,)),
    Step(
        "The jumps carry the current $J$.", direct + J * constant, ({T12: (J + T21 * p[0]) / p[1]},)
    ),
    Step(r"Put in $R$, and join the logarithms. This is $\Delta\Sigma$.", result, (ratio,)),
)

page.section("In numbers")
example = sp.Matrix([[5, 1, 0, 3], [3, 5, 1, 0], [0, 4, 6, 2], [2, 0, 3, 5]]) / 10
page.define("Take", {matrices(r"\mathbf{A}")[0]: example})
formula = result.subs(current).subs(steady) / sum(steady.values())
point = {x: y for x, y in zip(moves, example) if x != 0}
page.confirm(
    "We evaluate the last line, and also add up 700 terms of Eq.~(24).",
    formula,
    point,
    lambda: numerics.irreversibility(numerics.numbers(example), 700),
)
page.confirm(
    "We compare it with Eq.~(3) too, for a steady state that is found numerically.",
    formula,
    point,
    lambda: numerics.entropy_production(numerics.numbers(example)),
)
page.elsewhere(
    "This page treats the ring of four states.",
    {
        "ring-ratio": "the constant ratio on a ring of any size",
        "balance": "that the jumps carry the current back",
        "unicyclic": "the equality on every ring whose two visible states are adjacent",
    },
)
page.write(__file__)
