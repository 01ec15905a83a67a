"""A lower bound on the entropy production that holds for any hidden network."""

from itertools import product

import mpmath as mp
import sympy as sp
from appendix import numerics
from appendix.page import WORKING_DIGITS, Page, Step

from maskedmarkov_sym.proofs.beyond.witness.samples import DISCRETE

page = Page(
    "A bound for any hidden network",
    r"""The fit of Eq.~(49) needs the number of hidden states. Skinner and Dunkel (PNAS 118,
    e2024300118, 2021) ask for the least entropy production of any network with the observed
    statistics. A \emph{witness} bounds it from below, by a weighted sum of averages over the
    record. The record shows only the \emph{class} of each state, and states are even under time
    reversal. We claim no novelty.""",
)
F, G, r = sp.Symbol("F", positive=True), sp.Symbol("F'", positive=True), sp.Symbol("r")
f = (F - G) * sp.log(F / G)


def doit(expr):
    return expr.doit()


def kept(*factors):
    """A product that is shown as it is written."""
    return sp.Mul(*factors, evaluate=False)


page.section("One pair of fluxes")
phi = sp.Function("phi")
limits = sp.log(r) + 1 - 1 / r, 1 - r - sp.log(r)
page.calculate(
    r"""Opposite fluxes $F$ and $F'$ add $f = (F - F') \ln(F/F')$ to the entropy production
    $\Delta\Sigma$. Give the two transitions numbers $\ell$ and $\ell'$, their \emph{gains}. The
    \emph{tangent condition} asks that $\ell \leq \ln r + 1 - 1/r$ and $\ell' \leq 1 - r - \ln r$
    for some $r > 0$. Then $f - F\ell - F'\ell'$ is at least""",
    f - F * limits[0] - G * limits[1],
    Step(
        r"Collect the logarithms, and write $\phi(x) = x - 1 - \ln x$, which is never negative.",
        F * phi(r * G / F) + G * phi(F / (r * G)),
        (lambda expr: expr.replace(phi, lambda x: x - 1 - sp.log(x)),),
    ),
)
page.say(r"""So $F\ell + F'\ell' \leq f$. If this holds for every pair of states, $\Delta\Sigma$ is
    at least the sum of all gains, weighted by their fluxes.""")

page.section("Gains whose sum the record determines")
i, j = sp.symbols("i j", integer=True)
a, p, z, u, psi, T, V, W, gain = map(sp.IndexedBase, ["a", *"pzu", "psi", *"TVW", r"\ell"])
STATES = 1, 2, 3


def total(value):
    return sp.Sum(a[i, j] * p[j] * value, (i, 1, 3), (j, 1, 3))


def solved(equation, unknown):
    return {unknown: sp.solve(equation.doit(), unknown)[0]}


page.say(r"""For each step from one class to another or to itself, choose an affine map, all of
    which keep one interval. Run these maps backwards along the record, from the far future, which
    they must forget. The result is the \emph{predictor}. Let $z_j$ be its mean when the chain is in
    the state $j$, and $T_{i,j}$ what the map of the step $j \to i$ makes of $z_i$. By the Markov
    property, $z_j = \sum_i a_{i,j} T_{i,j}$.""")
weight, surprise = V[i, j] + W[i, j] * z[i], psi[j] * (T[i, j] - z[j])
definition = page.define(
    r"""Choose two functions $u$ and $\psi$ of the class and of $z$, with the values $u_j$ and
    $\psi_j$ at the state $j$. Choose weights $V_{i,j}$ and $W_{i,j}$ that depend on the two classes
    alone. The gain of $j \to i$ is""",
    {gain[i, j]: u[i] - u[j] + surprise + weight},
)
columns = {a[k, k]: 1 - sum(a[h, k] for h in STATES if h != k) for k in STATES}
steady = [
    solved(sp.Sum(a[k, j] * p[j] - a[j, k] * p[k], (j, 1, 3)), a[k, k + 1]) for k in STATES[:2]
]
predicted = [solved(sp.Sum(a[i, k] * T[i, k], (i, 1, 3)) - z[k], T[k, k]) for k in STATES]
page.calculate(
    "With the steady state $p_j$, and written for three states, the gains add up to",
    total(gain[i, j]),
    Step(
        "Put in the gain.",
        total(u[i] - u[j]) + total(surprise) + total(weight),
        (lambda expr: expr.xreplace(definition), doit),
    ),
    Step(
        "As much flows into each state as out of it, so the terms with $u$ cancel.",
        total(surprise) + total(weight),
        (doit, *reversed(steady)),
    ),
    Step(
        "Each column sums to 1, so the equation for $z_j$ removes the terms with $\\psi_j$.",
        total(weight),
        (doit, *predicted, columns),
    ),
)
page.say(r"""This is the bound. For each two classes, $V$ multiplies the frequency of that step, and
    $W$ the mean of the predictor after it times that frequency. The record gives both.""")

page.section("Finitely many conditions")
theta, h, z0, psi0, psi1 = sp.symbols("theta h z0 psi0 psi1")
page.calculate(
    r"""The $z_j$ of an unknown network may lie anywhere. So make $u$ and $\psi$ linear between
    \emph{nodes}. Take a cell from the node $z_0$ to $z_0 + h$, where $\psi$ has the values $\psi_0$
    and $\psi_1$, and the point at the share $\theta$ of the way. The gain is linear in $\theta$,
    but for its term $-\psi z$. That exceeds its chord by""",
    (1 - theta) * psi0 * z0
    + theta * psi1 * (z0 + h)
    - kept((1 - theta) * psi0 + theta * psi1, z0 + theta * h),
    Step(
        r"Expand. The factor $\theta (1 - \theta)$ is at most $1/4$.",
        theta * (1 - theta) * h * (psi1 - psi0),
    ),
)
page.say(r"""Give each node a \emph{slack}, which is at least 0 and at least
    $h (\psi_1 - \psi_0)/4$ for both of its cells, and add the slack of the source to each gain.
    Then $F\ell + F'\ell'$ at any two points is at most a mean of its values at four pairs of nodes.
    So the tangent condition for all pairs of nodes proves the bound for every network.""")

page.section("An example")
forward, back = sp.symbols("q b", positive=True)
stay, z2, z3 = 1 - forward - back, *sp.symbols("z2 z3")
exact = [sp.Rational(str(x)) for x in (DISCRETE.fading, *DISCRETE.entering, *DISCRETE.staying)]
slope, V_in, W_in, V_stay, W_stay = exact
NODES = [DISCRETE.node(k) for k in range(3)]


def number(fraction):
    return mp.mpf(int(fraction.p)) / int(fraction.q)


def decimals(values):
    return ", ".join(f"${float(sp.Rational(str(x))):g}$" for x in values)


def node_gain(source, target):
    """With its slack. The visible state is None."""
    step = DISCRETE.step(*(1 if x is None else 2 for x in (target, source)))
    (z, u, psi), (z_next, u_next, _) = (
        (0, 0, 0) if x is None else NODES[x] for x in (source, target)
    )
    slack = 0 if source is None else DISCRETE.slack(source)
    image = step.offset + step.slope * z_next
    return number(u_next - u + psi * (image - z) + step.V + step.W * z_next + slack)


def is_below_a_tangent(there, back):
    t = mp.findroot(lambda t: t + mp.sinh(t) - (there - back) / 2, mp.asinh((there - back) / 2))
    return there <= t + 1 - mp.exp(-t) and back <= 1 - mp.exp(t) - t


with mp.workdps(WORKING_DIGITS):
    for one, other in product((None, 0, 1, 2), repeat=2):
        assert is_below_a_tangent(node_gain(one, other), node_gain(other, one))
page.say(rf"""Let the state 1 be seen, with $z = u = \psi = 0$, and all others form one class. A
    step from the state 1 sets the predictor to 0. One from the other class to the state 1 sets it
    to 1, and one within that class
    multiplies it by ${slope}$. At the nodes {decimals(x.z for x in NODES)}, take $u =$
    {decimals(DISCRETE.u)} and $\psi =$ {decimals(DISCRETE.psi)}. Take $V, W =$
    {decimals(DISCRETE.entering)} for entering the class, {decimals(DISCRETE.staying)} for staying
    in it, and else 0. Every pair of nodes meets the tangent condition.""")
equations = page.define(
    r"""On a ring $1 \to 2 \to 3 \to 1$, with the probabilities $q$ to go on and $b$ to go back,""",
    {z2: back + slope * (stay * z2 + forward * z3)},
    {z3: forward + slope * (stay * z3 + back * z2)},
)
inside = [V_stay + W_stay * x for x in (z2, z3)]
bound = (
    forward * (V_in + W_in * z2)
    + back * (V_in + W_in * z3)
    + (stay + back) * inside[0]
    + (stay + forward) * inside[1]
) / 3
bound = bound.subs(sp.solve([x - y for x, y in equations.items()], [z2, z3]))
ring = DISCRETE.chain().matrix


def from_the_record():
    """Sum over the lengths n of the hidden dwells. In one, the predictor is 1, slope, slope², …"""
    a, fading = numerics.numbers(ring), number(slope)
    arrived, result = a[1:, 0] * numerics.steady(a)[0], 0
    for n in range(1, 1000):
        stays = mp.fsum(number(V_stay) + number(W_stay) * fading**k for k in range(n - 1))
        entering = number(V_in) + number(W_in) * fading ** (n - 1)
        result += (a[0, 1:] * arrived)[0] * (entering + stays)
        arrived = a[1:, 1:] * arrived
        if mp.norm(arrived) < mp.eps:
            return result


page.confirm(
    rf"""We solve these and evaluate the bound at $q = {ring[1, 0]}$ and $b = {ring[0, 1]}$. We also
    average the weights over the record, by summing over the lengths of the hidden dwells.""",
    bound,
    {forward: ring[1, 0], back: ring[0, 1]},
    from_the_record,
)
page.say(rf"""Every network with this record produces at least that much. The ring itself produces
    ${mp.nstr(numerics.entropy_production(numerics.numbers(ring)), 5)}$, and its coarse-grained
    value, Eq.~(5), is 0. More nodes and other maps can raise the bound.""")

page.section("Continuous time")
page.say(r"""Now the maps act only when the class changes. While it lasts, the predictor relaxes at
    a chosen rate $s$ towards a chosen point $\bar z$. The $a_{i,j}$ are rates, and
    $\sum_{i \neq j} a_{i,j} (T_{i,j} - z_j) = s (z_j - \bar z)$. So the terms with $\psi$ leave
    $\sum_j p_j s (z_j - \bar z) \psi_j$. The \emph{condition for waiting},
    $V + W z \leq s (z - \bar z) \psi(z)$, bounds that by the weights $V$ and $W$ of the time spent
    in a class, which the record gives.""")
x, low, high = sp.symbols("x z z'")
u, psi, rho, c, Phi = map(sp.Function, ["u", "psi", "rho", "c", "Phi"])
line = F * (high - x) + G * (x - low)
whole = rho(x) * psi(x) - (F - G) * (u(x) + sp.log(rho(x)))
known = page.define(
    r"""A jump within a class has the identity as its map, and no weights. It may have any rate and
    any length. Let $F$ be the flux from $z$ to $z' > z$, and $F'$ the one back. For $x$ between the
    two, define""",
    {rho(x): line, c(x): u(x).diff(x) + psi(x)},
    {Phi(x): whole},
)


def written_out(expr):
    expr = expr.replace(Phi, sp.Lambda(x, whole)).replace(rho, sp.Lambda(x, line))
    return expr.subs(c(x), known[c(x)]).doit()


gained = F * (u(high) - u(low) + psi(low) * (high - low)) + G * (
    u(low) - u(high) + psi(high) * (low - high)
)
page.calculate(
    r"Then $f - F\ell - F'\ell'$ is",
    f - gained,
    Step(
        r"At the two ends, $\rho$ is $F (z' - z)$ and $F' (z' - z)$.",
        Phi(high) - Phi(low),
        (written_out,),
    ),
)
rising = page.calculate(
    r"and $\Phi$ has the slope",
    sp.Derivative(Phi(x), x),
    Step(
        r"The slope of $\rho$ is $F' - F$.",
        rho(x) * psi(x).diff(x) - (F - G) * c(x) + (F - G) ** 2 / rho(x),
        (written_out,),
    ),
    Step(
        "Complete the square.",
        rho(x) * (psi(x).diff(x) - c(x) ** 2 / 4) + (F - G - rho(x) * c(x) / 2) ** 2 / rho(x),
    ),
)
page.say(r"""Since $\rho$ is positive, $d\psi/dx \geq c^2/4$ gives $F\ell + F'\ell' \leq f$ for all
    such jumps. For a finite check, make $\psi$ linear and $c$ constant on each cell. Then $u$ is a
    parabola, and a change of class takes a slack of $h (\psi_1 - \psi_0)/8$ at both ends. The
    condition for waiting takes $2s$ times that slack.""")
chosen, point = {u: sp.Lambda(x, x**2), psi: sp.Lambda(x, 3 * x)}, {F: 3, G: 1, low: 0, high: 1}
integrand = sp.lambdify(x, written_out(rising).subs(chosen).doit().subs(point), "mpmath")
page.confirm(
    r"""For $u = x^2$, $\psi = 3x$, $F = 3$, $F' = 1$, $z = 0$ and $z' = 1$ we evaluate
    $f - F\ell - F'\ell'$, and also integrate the slope numerically.""",
    (f - gained).subs(chosen),
    point,
    lambda: mp.quad(integrand, [0, 1]),
)
page.say(r"""The time-reversed chain has the same $\Delta\Sigma$. So in either kind of time, a
    witness may also be applied to the record read backwards.""")
page.elsewhere(
    """This page sums the gains for three states. That the predictor stays within the nodes, and
    that the record determines the bound, rests on the words above.""",
    {
        "witness-tangent": "the inequality for one pair of fluxes",
        "witness-cells": "that the nodes cover the cells",
        "witness-sum": "the bound for any number of states, from the inequality for each pair",
        "witness-bound": "the same from the tangent conditions",
        "witness-continuous-cells": "that the nodes cover the cells for rates",
        "witness-waiting": "the same for waiting",
        "witness-within-class": "the inequality for jumps within a class",
        "witness-continuous": "the bound for rates, from the conditions on pairs and for waiting",
    },
)
page.write(__file__)
