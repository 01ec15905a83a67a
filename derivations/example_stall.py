"""The paper's example, Eq. (25), and the driving at which no current is visible."""

import mpmath as mp
import sympy as sp
from appendix import numerics
from appendix.page import Page, Step, is_zero, matrices

import maskedmarkov_sym as mm

page = Page(
    "The example and its stall point",
    r"""The states 1 and 2 of Eq.~(25) are visible, and $\Delta\mu$ drives the edge between them. We
    find the driving, which the paper gives as about 0.86, at which no current is visible.""",
)
chain = mm.example("paper")
x, Z, J = sp.symbols("x Z J", positive=True)
p = sp.symbols("p1:5", positive=True)
a = chain.matrix.subs(chain.parameters[0], 2 * sp.log(x))

page.section("The steady state")
page.define(r"With $x = e^{\Delta\mu/2}$,", {matrices(r"\mathbf{A}")[0]: a})
minors = [sp.expand(1000 * x * (sp.eye(4) - a).minor(k, k)) for k in range(4)]
steady = page.define(
    r"""The steady probability $p_i$ is proportional to the determinant of the identity less
    $\mathbf{A}$, without its row and column $i$. With $Z$ for the normalisation,""",
    {p[k]: minors[k] / Z for k in (0, 1)},
    {p[k]: minors[k] / Z for k in (2, 3)},
    {Z: sum(minors)},
)
assert is_zero((a * sp.Matrix(p) - sp.Matrix(p)).subs(steady))

page.section("The visible current")
flow = a[1, 0] * p[0] - a[0, 1] * p[1]
current = page.calculate(
    "The net current from 1 to 2 is $a_{21} p_1 - a_{12} p_2$, or",
    flow,
    Step(
        "Put in the steady state.",
        a[1, 0] * minors[0] / Z - a[0, 1] * minors[1] / Z,
        (steady, steady),
    ),
    Step("Expand, and put in $Z$.", sp.factor(flow.subs(steady).subs(steady)), (steady,)),
)
(root,) = sp.solve(current, x)
stall = sp.log(root**2)
page.define("It vanishes for one positive $x$:", {x**2: root**2, sp.Symbol(r"\Delta\mu"): stall})
page.calculate(
    "The net current from 2 into the hidden states is",
    a[2, 1] * p[1] - a[1, 2] * p[2],
    Step("The state 2 gains as much as it loses.", flow, (steady, steady)),
)
page.say(r"""and likewise from the hidden states to 1. So all three currents of the coarse-grained
    chain vanish together, and with them its entropy production, Eq.~(5).""")

page.section("In numbers")


def numerical_current(dmu):
    """Eq. (25) is typed in anew, so that this route shares nothing with the one above."""
    up, down = mp.exp(dmu / 2), 2 * mp.exp(-dmu / 2)
    a = mp.matrix([[4 - up, down, 3, 3], [up, 9 - down, 1, 0], [1, 1, 4, 6], [5, 0, 2, 1]]) / 10
    p = numerics.steady(a)
    return a[1, 0] * p[0] - a[0, 1] * p[1]


page.confirm(
    r"We evaluate the current at $x = 2$, and also solve for the steady state numerically.",
    current,
    {x: 2},
    lambda: numerical_current(2 * mp.log(2)),
)
page.confirm(
    r"""We evaluate the stalling $\Delta\mu$, and also search for the zero of that numerical
    current.""",
    stall,
    {},
    lambda: mp.findroot(numerical_current, 1),
)
stalled = mm.bounds(chain.subs(dmu=stall), digits=6)
assert stalled.coarse_grained == 0 and stalled.fit.status == "certified"
page.say(rf"""The chain is not in equilibrium there. \texttt{{maskedmarkov bounds}} gives
    the entropy
    production ${stalled.entropy_production}$, Eq.~(3), and the irreversibility of the record
    ${stalled.irreversibility}$, Eq.~(24). Every network with two hidden states and the same jump
    probabilities produces at least ${stalled.fit.lower}$.""")
page.write(__file__)
