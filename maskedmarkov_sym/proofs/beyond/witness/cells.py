"""A witness's conditions at the nodes, with their slacks, give those at every point between.

The cells are numbered 1 and 2, and the two nodes of each 0 and 1.
"""

from collections.abc import Callable, Iterator
from itertools import product

import sympy as sp
from flint import fmpq

from ....kernel.theorems import Theorem
from ....quantities.evaluators.evaluator import Evaluator
from ....quantities.statements import Assumption, Operand, Term, between, relation, term
from ....quantities.symbols import i, j, k
from ...claim import Claim
from ...paper import samples
from ...paper.setting import whenever
from ...tactics.proof import Definition, Proof, define
from ...tactics.signs import not_negative
from .samples import CONTINUOUS, DISCRETE, RING, SEEN, Point, StepWeights, sample
from .tangent import dissipation

# The trials take the lower hidden cell as cell 1. Cell 2 is the upper one, or for rates the
# visible state, whose two nodes coincide.


def _is_seen(evaluator: Evaluator, cell: int) -> bool:
    return cell == 2 and evaluator.chain.continuous


def _node(evaluator: Evaluator, cell: int, end: int) -> Point:
    return SEEN if _is_seen(evaluator, cell) else sample(evaluator).node(cell - 1 + end)


def _step_from(evaluator: Evaluator, cell: int) -> StepWeights:
    states = {1: 2, 2: 1 if evaluator.chain.continuous else 3}
    return sample(evaluator).step(states[3 - cell], states[cell])


def _at_node(name: str, letter: str) -> type[Term]:
    return term(letter + "_{<0,1>}", name=f"cell_{name}")(
        lambda evaluator, cell, end: getattr(_node(evaluator, cell, end), name)
    )


def _of_step(name: str, letter: str) -> type[Term]:
    return term(letter + "_{<0>}", name=f"cell_{name}")(
        lambda evaluator, cell: getattr(_step_from(evaluator, cell), name)
    )


z, u, psi = _at_node("z", "z"), _at_node("u", "u"), _at_node("psi", r"\psi")
offset, slope = _of_step("offset", r"\alpha"), _of_step("slope", r"\lambda")
V, W = _of_step("V", "V"), _of_step("W", "W")
flux = term("F_{<0>}", name="cell_flux")(lambda _, cell: fmpq(1 + 2 * cell, 10))
share = term(r"\theta_{<0>}", name="cell_share")(lambda _, cell: fmpq(cell, 5))


@term("e_{<0,1>}", name="cell_slack")
def slack(evaluator: Evaluator, cell: int, end: int) -> fmpq:
    return fmpq(0) if _is_seen(evaluator, cell) else sample(evaluator).slack(cell - 1 + end)


_CELL, END, _OTHER_END = between(1, i, 2), between(0, j, 1), between(0, k, 1)


def shares(cell: Operand) -> tuple[sp.Expr, sp.Expr]:
    """Of the two nodes in the point."""
    return 1 - share(cell), share(cell)


def chord(values: Callable[[Operand, Operand], sp.Expr], cell: Operand) -> sp.Expr:
    return sum(x * values(cell, end) for end, x in enumerate(shares(cell)))


def _of_cell(words: str, name: str, letter: str, body: sp.Expr) -> Definition:
    notation = letter + "_{<0>}"
    return define(
        words, name=f"cell_{name}", notation=notation, variables=(i,), body=body, conditions=_CELL
    )


_POINT = "The point in the cell i"
bend = _of_cell(
    "The width of a cell times the rise of ψ",
    "bend",
    "D",
    (z(i, 1) - z(i, 0)) * (psi(i, 1) - psi(i, 0)),
)
z_point = _of_cell(_POINT, "z_point", "z", chord(z, i))
psi_point = _of_cell(_POINT, "psi_point", r"\psi", chord(psi, i))
slack_point = _of_cell(_POINT, "slack_point", "e", chord(slack, i))
SHARES = tuple(whenever(_POINT, _CELL, x) for x in between(0, share(i), 1))
_FLUXES = whenever("Fluxes are not negative", _CELL, relation(flux(i), 0, ">="))
_DISSIPATED = dissipation(flux(1), flux(2))


def bulge(cell: Operand) -> sp.Expr:
    """By this much, −ψ z exceeds its chord."""
    return share(cell) * (1 - share(cell)) * bend(cell)


def slacks(divisor: int) -> tuple[Assumption, ...]:
    limits = 0, bend(i) / divisor
    return tuple(
        whenever("The slacks", (*_CELL, *END), relation(slack(i, j), x, ">=")) for x in limits
    )


def with_shares(proof: Proof, *cells: Operand) -> Proof:
    return proof.knowing(*(proof.instance(x, cell) for x in SHARES for cell in cells))


def _written_out(proof: Proof, expr: sp.Expr, *definitions: Definition) -> Theorem:
    """With the definitions put in, for both cells."""
    return proof.rewritten(expr, *(x.at(proof, cell) for x in definitions for cell in (1, 2)))


def slack_covers(proof: Proof, divisor: int) -> Theorem:
    """For each cell, the interpolated slack covers its part of the bulge."""
    covered = relation(bulge(i) * 4 / divisor, slack_point(i), "<=")

    def each_cell(inner: Proof) -> Theorem:
        inner = with_shares(inner, i)
        inner = inner.knowing(*(inner.instance(x, i, j) for x in slacks(divisor) for j in (0, 1)))
        e, least, off_centre = slack_point(i), bend(i) / divisor, 1 - 2 * share(i)
        for limit in (0, least):
            ends = (not_negative(inner, x, slack(i, j) - limit) for j, x in enumerate(shares(i)))
            above = inner.conclude(relation(e, limit, ">="), slack_point.at(inner, i), *ends)
            inner = inner.knowing(above)
        square = inner.cases(
            relation(off_centre**2 * e, 0, ">="),
            off_centre,
            0,
            lambda x: not_negative(x, off_centre, off_centre, e),
            lambda x: not_negative(x, -off_centre, -off_centre, e),
        )
        return inner.step(
            "The slacks of both nodes meet their two limits, and so does e_i. And "
            "θ_i (1 − θ_i) lies between 0 and 1/4.",
            covered,
            square,
            not_negative(inner, *shares(i), e - least),
        )

    return proof.by(whenever("", _CELL, covered).fact, each_cell)


class _Cells:
    """The claim for a pair of cells. For rates, u is a parabola and both ends carry a slack."""

    def __init__(self, continuous: bool) -> None:
        self.divisor, self.arriving = (8, 1) if continuous else (4, 0)
        kind = "rates" if continuous else "steps"
        curved = chord(u, i) + self.arriving * bulge(i) / 2
        self.u = _of_cell(_POINT, f"u_point_{kind}", "u", curved)
        source, target = (z(i, j), u(i, j), psi(i, j)), (z(3 - i, k), u(3 - i, k))
        self.at_nodes = define(
            "The gain, with slack, from the node j of the cell i to the node k of the other",
            name=f"cell_node_gain_{kind}",
            notation=r"\ell_{<0>}(<1>, <2>)",
            variables=(i, j, k),
            body=_gain(*source, *target) + slack(i, j) + self.arriving * slack(3 - i, k),
            conditions=(*_CELL, *END, *_OTHER_END),
        )
        self.gain = _of_cell(
            "The gain from the point in the cell i to that in the other",
            f"gain_{kind}",
            r"\ell",
            _gain(z_point(i), self.u(i), psi_point(i), z_point(3 - i), self.u(3 - i)),
        )
        self.nodes = whenever(
            "The condition on each pair of nodes",
            (*END, *_OTHER_END),
            relation(self._gained(j, k), _DISSIPATED, "<="),
        )
        self.statement = relation(
            flux(1) * self.gain(1) + flux(2) * self.gain(2), _DISSIPATED, "<="
        )
        definitions = bend, z_point, psi_point, self.u, slack_point, self.at_nodes, self.gain
        self.assumptions = (
            *SHARES,
            *(x.assumption for x in definitions),
            *slacks(self.divisor),
            _FLUXES,
            self.nodes,
        )

    def _gained(self, first: Operand, second: Operand) -> sp.Expr:
        return flux(1) * self.at_nodes(1, first, second) + flux(2) * self.at_nodes(2, second, first)

    def _mean(self, cell: int) -> sp.Expr:
        """Of the gains at the four pairs of nodes."""
        corners = product(enumerate(shares(cell)), enumerate(shares(3 - cell)))
        return sum(x * y * self.at_nodes(cell, here, there) for (here, x), (there, y) in corners)

    def _below_mean(self, proof: Proof, cell: int, covers: Theorem) -> Theorem:
        spare = [bulge(x) * 4 / self.divisor - slack_point(x) for x in (cell, 3 - cell)]
        exact = self._mean(cell) + spare[0] + self.arriving * spare[1]
        corners = (self.at_nodes.at(proof, cell, *ends) for ends in product((0, 1), repeat=2))
        difference = proof.rewritten(self.gain(cell) - exact, self.gain.at(proof, cell), *corners)
        definitions = z_point, psi_point, self.u, slack_point, bend
        vanishes = _written_out(proof, difference.conclusion.args[1], *definitions)
        expanded = proof.step(
            "Put in the definitions. The gain is linear in each θ, but for the terms with D.",
            relation(self.gain(cell), exact),
            difference,
            vanishes,
        )
        reasons = (proof.instance(covers, x) for x in (1, 2))
        return proof.conclude(relation(self.gain(cell), self._mean(cell), "<="), expanded, *reasons)

    def proof(self, proof: Proof) -> Iterator[Theorem]:
        covers = slack_covers(proof, self.divisor)
        proof = with_shares(proof, 1, 2)
        products = []
        for cell in (1, 2):
            known = proof.knowing(
                self._below_mean(proof, cell, covers), proof.instance(_FLUXES, cell)
            )
            products.append(not_negative(known, flux(cell), self._mean(cell) - self.gain(cell)))
        for (first, x), (second, y) in product(enumerate(shares(1)), enumerate(shares(2))):
            known = proof.knowing(proof.instance(self.nodes, first, second))
            products.append(not_negative(known, x, y, _DISSIPATED - self._gained(first, second)))
        yield proof.step(
            "So each gain is at most a mean of those at the four pairs of nodes, with the same "
            "shares in both directions. Take that mean of the four conditions.",
            self.statement,
            *products,
        )


def _gain(z: sp.Expr, u: sp.Expr, psi: sp.Expr, z_next: sp.Expr, u_next: sp.Expr) -> sp.Expr:
    """Of a step from the cell i."""
    return u_next - u + psi * (offset(i) + slope(i) * z_next - z) + V(i) + W(i) * z_next


ABOUT_NODES = (
    "The node j of the cell i, with j = 0 or 1, has the numbers z_ij, u_ij and ψ_ij, and the slack "
    "e_ij. A point lies at the share θ_i of the way from one node to the other."
)
_STEPS = (
    " The step from the point in the cell i to that in the other has the flux F_i, the map "
    "α_i + λ_i z, and the weights V_i and W_i."
)
_steps, _rates = _Cells(continuous=False), _Cells(continuous=True)
CELLS = Claim(
    id="witness-cells",
    near="50",
    extension=True,
    title="The conditions on pairs of nodes give those on whole cells",
    statements=(_steps.statement,),
    assumptions=_steps.assumptions,
    trials=(samples.numeric(RING, DISCRETE.chain),),
    proof=_steps.proof,
    scope="discrete time, any two points of any two cells, and any fluxes that are not negative",
    remark=ABOUT_NODES + _STEPS,
)
CELLS_CONTINUOUS = Claim(
    id="witness-continuous-cells",
    near="50",
    extension=True,
    title="For rates, the conditions on pairs of nodes give those on whole cells",
    statements=(_rates.statement,),
    assumptions=_rates.assumptions,
    trials=(samples.numeric(RING, CONTINUOUS.chain),),
    proof=_rates.proof,
    scope="continuous time, any two points of any two cells, and any fluxes that are not negative",
    remark=ABOUT_NODES + _STEPS + " On a cell u′ + ψ is constant, which makes u a parabola.",
)
