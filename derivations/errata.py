"""What the paper prints and is wrong, with the calculation that shows it."""

from itertools import product

import mpmath as mp
import sympy as sp
from appendix import numerics
from appendix.page import Page, Step, matrices

import maskedmarkov_sym as mm

page = Page(
    "Errata to J. Ehrich, arXiv:2105.08803",
    r"""The paper's method and main results stand. Three statements are false, and four have a
    misprint that leaves the argument intact. $p_i$ is the steady state, and $p_{ij}(n)$ the
    probability of a jump from $j$ to $i$ in $n$ steps. Unless classes are named, the states 1 and 2
    are visible. ``The example'' is Eq.~(25) at $\Delta\mu = 0$. False statements that the paper
    does not make are listed by \texttt{maskedmarkov verify cautions}.""",
)
A, second, steady = matrices(r"\mathbf{A}", r"\mathbf{A}'", r"\mathbf{p}")
example = mm.example("paper").subs(dmu=0).matrix


def pair(x, y):
    return (x - y) * sp.log(x / y)


def jumps(a, n):
    return a[:2, :2] if n == 1 else a[:2, 2:] * a[2:, 2:] ** (n - 2) * a[2:, :2]


page.section("Eq.~(50): the last inequality is false")
a = sp.Matrix([[1, 4, 1, 7], [1, 3, 7, 1], [7, 1, 1, 1], [1, 2, 1, 1]]) / 10
(null,) = (sp.eye(4) - a).nullspace()
p = null / sum(null)
page.define("Take", {A: a, steady: p})
rate = a[2:, 2:].trace()
assert a[2:, 2:] ** 2 == rate * a[2:, 2:]
f = sp.Function("f")
terms = [f(jumps(a, n)[0, 1] * p[1], jumps(a, n)[1, 0] * p[0]) for n in (1, 2, 3)]
k = sp.Symbol("k", integer=True)
irreversibility = page.calculate(
    rf"""Write $f(x, y) = (x - y) \ln(x/y)$. The hidden block has rank 1, so from $n = 3$ on each
    term of Eq.~(24) is ${sp.latex(rate)}$ of the one before. The irreversibility is thus""",
    terms[0] + terms[1] + terms[2] * sp.Sum(rate**k, (k, 0, sp.oo)),
    Step(
        "Sum the geometric series.",
        terms[0] + terms[1] + terms[2] / (1 - rate),
        (lambda x: x.doit(),),
    ),
).replace(f, pair)
page.confirm(
    "We evaluate this, and also add up 100 terms of Eq.~(24).",
    irreversibility,
    {},
    lambda: numerics.irreversibility(numerics.numbers(a), 100),
)
lump = sp.diag(1, 1, sp.ones(1, 2))
flux = lump * a * sp.diag(*p) * lump.T
coarse = sum(f(flux[i, j], flux[j, i]) for i in range(3) for j in range(i))
page.define("The coarse-grained value of Eq.~(5) is", {sp.Symbol(r"\Delta\tilde\Sigma"): coarse})
assert coarse.replace(f, pair) > irreversibility
page.say(rf"""or about ${coarse.replace(f, pair).evalf(4)}$, which is larger. What holds is
    that the fit
    lies above each of the two.""")

page.section("Discussion: the $p_{ijk}(n)$ need not determine the record")
one = sp.Matrix([[8, 1, 3, 0], [1, 5, 0, 6], [3, 0, 8, 1], [0, 6, 1, 5]]) / 12
other = sp.Matrix([[8, 1, 1, 2], [1, 5, 2, 4], [1, 2, 8, 1], [2, 4, 1, 5]]) / 12
page.define(
    r"""$p_{ijk}(n)$ is the probability to go from the class $k$ to $j$, stay for $n - 2$
    more steps,
    and go on to $i$. Let the classes be $X = \{1, 2\}$ and $Y = \{3, 4\}$, and compare""",
    {A: one, second: other},
)
for x in (one, other):
    assert x.is_symmetric() and x[:2, :2] == x[2:, 2:] == one[:2, :2]
    assert x[2:, :2].is_symmetric() and x[2:, :2] * sp.ones(2, 1) == one[2:, :2] * sp.ones(2, 1)
u, H = matrices(r"\mathbf{u}", r"\mathbf{H}")
page.define(
    r"""Both are symmetric, so each $p_i$ is $1/4$. In both, either class has the inner block
    $\mathbf{H}$, and the rows and columns of the blocks between the classes sum to
    $\mathbf{u}$:""",
    {H: one[:2, :2], u: one[2:, :2] * sp.ones(2, 1)},
)
words = [sum(x[2:, :2] * x[:2, 2:] * x[2:, :2]) / 4 for x in (one, other)]
assert words[0] != words[1]
page.define(
    r"""So in both, $p_{XYX}(n) = p_{YXY}(n) = \mathbf{u}^\top \mathbf{H}^{n-2} \mathbf{u} / 2$ for
    all $n$. Yet multiplying three blocks gives the record $XYXY$ the two probabilities""",
    dict(zip(sp.symbols("P P'"), words)),
)
paths = list(product((1, 2), (3, 4), repeat=2))
page.confirm(
    "We evaluate $P - P'$, and also add up the 16 paths behind the record in each chain.",
    words[0] - words[1],
    {},
    lambda: mp.fsum(
        sign * numerics.weight(numerics.numbers(x), path) / 4
        for sign, x in ((1, one), (-1, other))
        for path in paths
    ),
)
page.say("""Successive dwells are correlated in the first chain only. That cannot happen if no two
    classes of several states touch, as in the rest of the paper.""")

page.section("Fig.~10: two points are not minima")
page.say("""The paper does not print its networks, so these were rebuilt from a seed. The
    minima of the other 48 agree with the figure.""")
for number, drawn in ((24, 0.22531), (33, 0.06723)):
    fit = mm.fit_minimum(mm.example(f"network-{number}"), digits=5)
    assert fit.status == "certified" and fit.value < drawn
    page.say(f"""Network {number} is drawn at ${drawn}$, and its minimum lies between ${fit.lower}$
        and ${fit.value}$.""")
page.say(r"These minima are not derived here; \texttt{maskedmarkov bounds} certifies them.")

page.section("Misprints")
P, Q, r, s = sp.symbols("P P' r r'", positive=True)
page.calculate(
    r"""\emph{Eq.~(11)} multiplies where the chain rule adds. Let a record have the probability $P$,
    and a path behind it the conditional probability $r$; primes mark the reverse. They add""",
    P * r * sp.log(P * r / (Q * s)),
    Step(
        r"""The logarithm of a product is a sum. Since the $r$ add up to 1, the first part
        adds up to
        the record's own term, and Eq.~(12) follows as printed.""",
        P * r * sp.log(P / Q) + P * r * sp.log(r / s),
    ),
)
p1, p2, forth, back = sp.symbols("p1 p2 p_{12}(n) p_{21}(n)", positive=True)
net = forth * p2 - back * p1
page.calculate(
    r"""\emph{Eq.~(23)} has $p_i$ and $p_j$ swapped in the logarithm. For each $n$ it gives""",
    net * sp.log(forth * p1 / (back * p2)),
    Step(
        """Split off the term of Eq.~(24). By Eq.~(35) the rest sums to 0, so the whole sum
        is right.""",
        pair(forth * p2, back * p1) + 2 * net * sp.log(p1 / p2),
    ),
)
totals = example[:2, :2] + example[:2, 2:] * (sp.eye(2) - example[2:, 2:]).inv() * example[2:, :2]
assert totals[1, 1] == 1 - totals[0, 1] != 1 - totals[1, 0]
page.define(
    r"""\emph{After Eq.~(33)}, the second form of the normalisation needs $p_{12}$ for
    $p_{21}$. With
    $T_{ij}$ for the sum of $p_{ij}(n)$ over all $n \geq 1$, the example has""",
    {
        sp.Symbol("T22"): totals[1, 1],
        1 - sp.Symbol("T12"): 1 - totals[0, 1],
        1 - sp.Symbol("T21"): 1 - totals[1, 0],
    },
)
entry = sp.Matrix([[10, 9], [50, 1]]) / 100
exits = jumps(example, 2) * entry.inv()
hidden = exits.inv() * jumps(example, 3) * entry.inv()
member = sp.Matrix(sp.BlockMatrix([[example[:2, :2], exits], [entry, hidden]]))
assert min(member) < 0 and max(member) < 1 and sp.ones(1, 4) * member == sp.ones(1, 4)
page.define(
    r"""\emph{After Eq.~(47)}, a negative entry is called equivalent to one above 1. The example's
    family has, at $a_{31} = 1/10$ and $a_{42} = 1/100$, a member with the first and not
    the second:""",
    {second: member},
)
page.write(__file__)
