"""Appendix A: opposite entries of the powers of a tri-diagonal matrix have a fixed ratio."""

import mpmath as mp
import sympy as sp
from appendix import numerics
from appendix.page import Page, Step, entries, matrices

page = Page(
    "Powers of a tri-diagonal matrix",
    r"""We show that the ratio of opposite entries of $\mathbf{A}^n$ does not depend on $n$,
    Eq.~(A.8). One diagonal matrix turns $\mathbf{A}$ into its transpose $\mathbf{A}^\top$, and so
    does the same for every power. Here the columns need not sum to 1.""",
)
full = entries(4)
a = sp.ImmutableMatrix(4, 4, lambda i, j: full[i, j] if abs(i - j) <= 1 else 0)
A, W, T = matrices(r"\mathbf{A}", r"\mathbf{W}", r"\mathbf{A}^\top")
w, n = sp.symbols("w1:5", positive=True), sp.Symbol("n", integer=True, positive=True)

page.section("A symmetry")
page.define(
    "For four states, with positive entries beside the diagonal, let", {A: a, W: sp.diag(*w)}
)
left, right = a * sp.diag(*w), sp.diag(*w) * a.T
solved = sp.solve([(left - right)[k, k + 1] for k in range(3)], w[1:], dict=True)[0]
weights = page.define("and choose", {w[0]: sp.S.One} | {x: solved[x].subs(w[0], 1) for x in w[1:]})
page.calculate(
    r"Then $\mathbf{AW} = \mathbf{WA}^\top$, since",
    left,
    Step("By that choice, $a_{k,k+1} w_{k+1} = a_{k+1,k} w_k$ for each $k$.", right, (weights,)),
)

page.section("All powers")
(power,) = matrices(r"\mathbf{A}^n")
page.calculate(
    r"""Suppose that $\mathbf{A}^n \mathbf{W} = \mathbf{W} (\mathbf{A}^\top)^n$, as for $n = 1$.
    Then the next power gives""",
    A * power * W,
    Step("Use the hypothesis.", A * W * T**n, ({power * W: W * T**n},)),
    Step("Use the symmetry.", W * T ** (n + 1), ({A * W: W * T},)),
)
lower, upper = sp.symbols(r"[\mathbf{A}^n]_{41} [\mathbf{A}^n]_{14}", positive=True)
ratio = page.calculate(
    r"""So this holds for all $n$. Its entry in row $i$ and column $j$ reads $[\mathbf{A}^n]_{ij}
    w_j = w_i [\mathbf{A}^n]_{ji}$. For the two corners, wherever they are not 0,""",
    lower / upper,
    Step("Take $i = 4$ and $j = 1$.", w[3] / w[0], ({lower: w[3] * upper / w[0]},)),
    Step("Put in the weights. This is Eq.~(A.16).", weights[w[3]], (weights,)),
)
corners = [sp.Symbol(rf"[\mathbf{{A}}^{k}]_{{41}}") for k in (1, 2, 3)]
page.define(
    "Multiplying out shows that a corner is first reached by the third power, as in Eq.~(A.1):",
    {x: (a**k)[3, 0] for k, x in enumerate(corners, 1)},
)

page.section("In numbers")
example = sp.Matrix([[4, 1, 0, 0], [3, 2, 7, 0], [0, 5, 1, 2], [0, 0, 6, 3]]) / 10
point = {x: y for x, y in zip(a, example) if x != 0}
page.define("Take", {A: example})


def corner_ratio(matrix):
    return matrix[3, 0] / matrix[0, 3]


page.confirm(
    r"We evaluate the product, and also divide the corners of $\mathbf{A}^{25}$.",
    ratio,
    point,
    lambda: corner_ratio(numerics.numbers(example) ** 25),
)
page.confirm(
    r"""The exponential is a sum of powers, so it has the same ratio. We evaluate the product, and
    also divide the corners of $e^{3\mathbf{A}}$.""",
    ratio,
    point,
    lambda: corner_ratio(mp.expm(3 * numerics.numbers(example))),
)
page.elsewhere(
    "The induction covers all $n$, but this page shows the symmetry for four states only.",
    {
        "outer-diagonals": "Eq.~(A.1) for all sizes",
        "tridiagonal-ratio": "Eq.~(A.8), cross-multiplied, for all sizes and powers",
        "continuous-tridiagonal-ratio": "the same for the exponential",
    },
)
page.write(__file__)
