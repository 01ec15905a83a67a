"""The jump probabilities: a matrix product, and its closed form for two hidden states."""

from itertools import product

import sympy as sp
from appendix import numerics
from appendix.page import Page, Step, entries, matrices

import maskedmarkov_sym as mm

page = Page(
    "Jump probabilities",
    r"""The states 1 and 2 are visible, and 3 and 4 are hidden. $p_{ij}(n)$ is the probability to go
    from the visible state $j$ to the visible state $i$ in $n$ steps, with only hidden states in
    between. We write it as a matrix product, Eq.~(29), and then in closed form, Eq.~(48).""",
)
a, n = entries(4), sp.Symbol("n", integer=True)
B, C, H, one = matrices(*(rf"\mathbf{{{x}}}" for x in "BCHI"))
p = sp.Function("p_12")

page.section("From paths to a product")
blocks = page.define(
    "The blocks that lead into the hidden states, out of them, and among them are",
    {B: a[2:, :2], C: a[:2, 2:], H: a[2:, 2:]},
)
paths = sum(a[0, h] * a[h, k] * a[k, 1] for h, k in product((2, 3), repeat=2))
entry = sp.Symbol(r"[\mathbf{CHB}]_{12}")
page.calculate(
    "A jump from 2 to 1 in three steps takes one of four paths. Their probabilities add up to",
    paths,
    Step(
        "Each sum over a hidden state is a product of two blocks.",
        entry,
        ({entry: (blocks[C] * blocks[H] * blocks[B])[0, 1]},),
    ),
)
page.say(r"""Each further step adds one such sum, so $p_{ij}(n) = [\mathbf{C H}^{n-2}
    \mathbf{B}]_{ij}$ for $n \geq 2$.""")

page.section("The closed form")
first, second = sp.symbols("lambda1 lambda2", zero=False)
tau, delta = sp.symbols("tau delta")
invariants = page.define(
    r"The trace and the determinant of $\mathbf{H}$ are",
    {tau: blocks[H].trace(), delta: blocks[H].det()},
)
page.calculate(
    r"With the identity matrix $\mathbf{I}$,",
    H**2,
    Step(
        "Multiply out. This is the theorem of Cayley and Hamilton.",
        tau * H - delta * one,
        (invariants, lambda x: sp.lambdify([H, one, *a], x, "sympy")(blocks[H], sp.eye(2), *a)),
    ),
)
x = sp.Symbol("lambda")
root = sp.sqrt(tau**2 - 4 * delta)
assert {sp.expand(y) for y in sp.solve(x**2 - tau * x + delta, x)} == {
    sp.expand((tau + sign * root) / 2) for sign in (1, -1)
}
rates = page.define(
    r"""Multiplying by $\mathbf{C H}^{n-2}$ and $\mathbf{B}$ gives the recurrence $p_{12}(n+2) =
    \tau\,p_{12}(n+1) - \delta\,p_{12}(n)$. A power $\lambda^n$ obeys it if $\lambda^2 = \tau\lambda
    - \delta$, that is, if $\lambda$ is one of the eigenvalues""",
    {first: (tau + root) / 2, second: (tau - root) / 2},
)
alpha, beta = sp.symbols("alpha1 alpha2")
ansatz = alpha * first ** (n - 2) + beta * second ** (n - 2)
page.calculate(
    r"So for any weights $\alpha_1$ and $\alpha_2$, a sum of two powers goes on as $p_{12}$ does:",
    tau * ansatz.subs(n, n + 1) - delta * ansatz,
    Step(
        r"Use $\tau = \lambda_1 + \lambda_2$ and $\delta = \lambda_1 \lambda_2$.",
        ansatz.subs(n, n + 2),
        ({tau: first + second, delta: first * second}, sp.expand),
    ),
)
weights = page.define(
    r"If $\lambda_1 \neq \lambda_2$, matching $n = 2$ and $n = 3$ fixes the weights:",
    sp.solve([ansatz.subs(n, k) - p(k) for k in (2, 3)], [alpha, beta]),
)
page.define("Hence, for all $n \\geq 2$,", {p(n): ansatz})
closed = ansatz.subs(weights)
top = sp.numer(sp.together(closed))
bottom = sp.denom(sp.together(closed))
repeated = (top.diff(second) / bottom.diff(second)).subs(second, first)
page.calculate(
    r"""Where the eigenvalues meet at a value other than 0,
    l'H\^opital's rule for $\lambda_2 \to \lambda_1$ gives""",
    sp.powsimp(sp.expand(repeated)),
    Step(
        "Collect the terms. A polynomial in $n$ appears.",
        p(2) * first ** (n - 2) + (n - 2) * (p(3) - first * p(2)) * first ** (n - 3),
        (sp.expand,),
    ),
)

page.section("The paper's example")
example = mm.example("paper").subs(dmu=0).matrix
point = dict(zip(a, example))
start = {p(k): (blocks[C] * blocks[H] ** (k - 2) * blocks[B])[0, 1] for k in (2, 3)}
page.define(
    r"For Eq.~(25), at any driving $\Delta\mu$,",
    {x: y.subs(invariants).subs(point) for x, y in (rates | start).items()},
)
page.confirm(
    "We evaluate the closed form at $n = 10$, and also add up all 512 hidden paths.",
    closed.subs(start).subs(rates).subs(invariants),
    point | {n: 10},
    lambda: numerics.jump(numerics.numbers(example), 1, 2, 10),
)
page.elsewhere(
    "This page treats two hidden states, and lists the paths for $n = 3$ only.",
    {
        "jump-probabilities": "the matrix product for all $n$ and all sizes",
        "closed-form": "the closed form for any hidden block",
    },
)
page.write(__file__)
