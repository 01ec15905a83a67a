"""The jump probabilities p_ijk(n) between any classes, from the paper's Discussion.

Write A_jk for the block of transitions from the class k to the class j, and q_k for the steady
state within k, scaled to sum to 1. Then

    p_ijk(n) = 1ᵀ A_ij (A_jj)ⁿ⁻² A_jk q_k,

which is Eq. (29) with B = A_jk q_k, H = A_jj and C = 1ᵀ A_ij.
"""

from itertools import product

import sympy as sp

from .. import notebook
from ..arithmetic.short_forms import short_form
from ..errors import require_whole
from ..model.chain import MaskedChain
from ..model.expressions import Value
from ..model.inquiries import class_indices, free_variable, require_chain, require_observer
from .abbreviations import Abbreviations
from .exact_chain import ExactChain
from .excursions import Blocks
from .jump_probabilities import excursion_forms
from .passages import Passage


def class_jumps(chain: MaskedChain, length: Value) -> dict[tuple[str, str, str], sp.Expr]:
    """The chance p_ijk(n) to go from the class k to j, stay for n − 2 more steps, and go on to i.

    The chance is per step spent in k in the steady state. So for visible i and k and the class
    j = H it is p_ik(n) of Ehrich (2021), Eq. (29), which the Discussion there extends in this way.

    Parameters
    ----------
    chain
        A chain with any classes.
    length
        The number of steps n ≥ 2, or for rates the time t spent in j. A symbol gives the closed
        form, which holds except at parameter values where two eigenvalues within a class meet.

    Returns
    -------
    dict
        The values by the names (i, j, k), for all triples that transitions join. For rates they
        are densities p_ijk(t), per unit of time in k and per unit of t.

    Examples
    --------
    >>> chain = mm.load("example:paper", classes={"low": [1, 2], "high": [3, 4]}).subs(dmu=0)
    >>> mm.class_jumps(chain, 2)
    {('high', 'low', 'high'): 339/1825, ('low', 'high', 'low'): 283/2200}
    """
    require_chain(chain)
    require_observer(chain, "p_ijk(n)")
    time, names, classes = free_variable(chain, length), Abbreviations(chain), list(chain.classes)
    if time.is_number and not chain.continuous:
        require_whole("n", time, 2)
    found: dict[tuple[str, str, str], sp.Expr] = {}
    for j, passage in class_passages(chain, names).items():
        forms = excursion_forms(passage, names, time)
        found |= {(classes[i], classes[j], classes[k]): forms[i, k] for i, k in passage.subscripts}
    return notebook.FormulasByClasses(found)


def class_passages(
    chain: MaskedChain, names: Abbreviations, with_shares: bool = True
) -> dict[int, Passage]:
    """The passages through each class j. Their rows are the classes i, and their columns the k.

    Without the shares of the steady state, they tell only which jumps there are.
    """
    classes, passages = class_indices(chain), {}
    shares, meaning = _shares(chain, names) if with_shares else ([sp.S.One] * len(chain.states), {})
    member = sp.zeros(len(classes), len(chain.states))
    for k, states in enumerate(classes):
        for state in states:
            member[k, state] = 1
    leaving, entering = member * chain.matrix, chain.matrix * sp.diag(*shares) * member.T
    for j, inside in enumerate(classes):
        exit_, entry = sp.Matrix(leaving[:, inside]), sp.Matrix(entering[inside, :])
        exit_[j, :], entry[:, j] = sp.zeros(1, len(inside)), sp.zeros(len(inside), 1)
        targets = sorted({i for i, _ in exit_.todok()})
        sources = sorted({k for _, k in entry.todok()})
        if targets and sources:
            passages[j] = Passage(
                blocks=Blocks(sp.zeros(len(classes)), entry, exit_, chain.matrix[inside, inside]),
                inside=tuple(inside),
                subscripts={
                    (i, k): tuple(names.class_label(chain, x) for x in (i, j, k))
                    for i, k in product(targets, sources)
                },
                continuous=chain.continuous,
                tag=(names.class_label(chain, j),),
                meaning=meaning,
            )
    return passages


def _shares(
    chain: MaskedChain, names: Abbreviations
) -> tuple[list[sp.Expr], dict[sp.Symbol, sp.Expr]]:
    """Each state's share q of its class's probability; 0 in a lump that is never revisited.

    A share that is no plain number is a symbol, whose meaning comes second. That keeps the long
    steady state out of the algebra.
    """
    shares, meaning = [sp.S.One] * len(chain.states), {}
    exact = ExactChain(chain)
    for states in (x for x in class_indices(chain) if len(x) > 1):
        mass = exact.weights[states].sum()
        for state in states:
            shares[state] = short_form(exact.field, exact.weights[state] / mass if mass != 0 else 0)
            if not shares[state].is_Rational:
                symbol = sp.Dummy()
                meaning[symbol] = names.define(names.symbol("q", state), shares[state])
                shares[state] = symbol
    return shares, meaning
