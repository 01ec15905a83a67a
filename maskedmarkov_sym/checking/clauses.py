"""Split a user's claim into its relations, its conditions and the range of n."""

import re
from collections.abc import Collection
from itertools import pairwise

import sympy as sp

from ..brackets import masked, split_outside
from ..errors import InputError, NoObserver, SeveralLumps, listing, shorten
from ..model.chain import MaskedChain
from ..model.expressions import Parser
from ..quantities.evaluators.exact_values import is_finite
from ..quantities.language.expressions import expression_text
from ..quantities.language.names import available, with_underscores
from ..quantities.language.operators import ExpressionParser
from ..quantities.operators.monomials import least_index
from ..quantities.statements import Relation
from ..quantities.symbols import STEPS, TIME
from .claim import FREE, MOST_STEPS, Link, UserClaim
from .domain import Domain

_RELATION = r"(==|>=|<=|=>|=<|!=|[=<>≠])"
_SPELLINGS = {"=": "==", "=>": ">=", "=<": "<=", "≠": "!="}
_MIRRORED = str.maketrans("<>", "><")
# A word counts only after a complete expression, so that a parameter may have its name.
_AFTER_VALUE = r"(?<![-+*/^<>=,\s])[\s,]+"
_CONDITION = rf"{_AFTER_VALUE}(?:for|if|when|whenever|where)\s+(?:all\s+(?=\w))?"
_AND = rf"{_AFTER_VALUE}and\s+|&&?|,"
_IF_THEN = re.compile(rf"if\s+(.*?){_AFTER_VALUE}then\s+(.*)", re.DOTALL)


def parse_claim(text: str, domain: Domain) -> UserClaim:
    """Relations such as "x >= y >= 0", which may be followed by "for n >= 2" or "if x > 0"."""
    body, chain = with_underscores(Parser(text).text), domain.chain
    if match := _IF_THEN.fullmatch(body):
        body = f"{match[2]} if {match[1]}"
    claimed, *clauses = split_outside(body, _CONDITION)
    parameters = {} if domain.shape else {symbol.name: symbol for symbol in chain.parameters}
    written = [x for clause in clauses for x in _conjuncts(clause) if x not in ("n", "t", *FREE)]
    try:
        links = [x for piece in _conjuncts(claimed) for x in _links(piece, chain, parameters)]
        assumed = [(piece, x) for piece in written for x in _links(piece, chain, parameters)]
        if any(x.relation.kind == "!=" for x in links):
            raise InputError(f"cannot read '{shorten(claimed)}': a claim needs ==, >=, <=, > or <")
    except (NoObserver, SeveralLumps):
        raise
    except InputError as error:
        known = f"{available(chain, parameters)}; the free variables {listing(FREE)}"
        raise InputError(f"{error}. Available: {known}") from None
    everything = [x.relation for x in (*links, *(link for _, link in assumed))]
    sides = sp.Tuple(*(side for relation in everything for side in relation.sides))
    if not is_finite(sides):
        raise InputError("a side of the claim is not a real number; look for a division by zero")
    first, last = _range_of_steps(everything[len(links) :], least_index(sides))
    conditions = [(piece, x) for piece, x in assumed if not _bounds([x.relation], STEPS)]
    claim = UserClaim(
        text=text,
        links=tuple(links),
        conditions=tuple(link for _, link in conditions),
        condition_text=" and ".join(dict.fromkeys(piece for piece, _ in conditions)),
        first=first,
        last=last,
        includes_time_zero=_includes_time_zero(everything[len(links) :]),
    )
    return claim


def _conjuncts(text: str) -> list[str]:
    """The parts that "and" joins, without any brackets around each."""
    pieces = (piece.strip() for piece in split_outside(text, _AND))
    return [x[1:-1] if x.startswith("(") and set(masked(x)) == {"x"} else x for x in pieces]


def _links(text: str, chain: MaskedChain, parameters: dict[str, sp.Symbol]) -> list[Link]:
    if len(split_outside(text, rf"{_AFTER_VALUE}or\s|\|")) > 1:
        raise InputError(f"cannot read '{shorten(text)}': check the cases of an 'or' one by one")
    pieces = split_outside(text, _RELATION)  # sides and signs take turns
    kinds = [_SPELLINGS.get(kind, kind) for kind in pieces[1::2]]
    if not kinds:
        raise InputError(f"cannot read '{shorten(text)}': a claim needs ==, >=, <=, > or <")
    if not all(piece.strip() for piece in pieces):
        raise InputError(f"cannot read '{shorten(text)}': a side of the relation is empty")
    parsers = [ExpressionParser(piece, chain, parameters, FREE) for piece in pieces[::2]]
    sides = [parser.resolved(parser.parse()) for parser in parsers]
    return [
        Link(
            Relation(*pair, kind),
            needs=tuple(dict.fromkeys(left.needs + right.needs)),
            needs_in_logs=tuple(dict.fromkeys(left.needs_in_logs + right.needs_in_logs)),
        )
        for pair, (left, right), kind in zip(pairwise(sides), pairwise(parsers), kinds)
    ]


def _bounds(conditions: list[Relation], variable: sp.Symbol) -> list[tuple[str, sp.Rational]]:
    """The conditions that bound the variable by a fraction, as if it stood on their left."""
    mirrored = [Relation(x.right, x.left, x.kind.translate(_MIRRORED)) for x in conditions]
    return [
        (kind, right)
        for left, right, kind in (*conditions, *mirrored)
        if left == variable and right.is_Rational and kind != "!="
    ]


def _range_of_steps(conditions: list[Relation], least: int | None) -> tuple[int, int | None]:
    """As written. If no start is, n starts at 1, or later where a jump would be too short."""
    bounds = _bounds(conditions, STEPS)
    starts = [
        sp.floor(x) + 1 if kind == ">" else sp.ceiling(x) for kind, x in bounds if "<" not in kind
    ]
    ends = [
        sp.ceiling(x) - 1 if kind == "<" else sp.floor(x) for kind, x in bounds if ">" not in kind
    ]
    first = int(max(starts, default=max(1, least or 1)))
    if least is not None and first < least:
        raise InputError(
            f"the range starts at n = {first}, but a jump in the claim is too short to be defined "
            f"before n = {least}; write 'for n >= {least}'"
        )
    last = int(min(ends)) if ends else None
    if abs(first) > MOST_STEPS or (last is not None and last < first):
        raise InputError(f"the range of n is empty, or starts beyond {MOST_STEPS:,}; correct it")
    return first, last


def _includes_time_zero(conditions: list[Relation]) -> bool:
    """If no start is written, t is positive."""
    starts = [x for kind, x in _bounds(conditions, TIME) if "<" not in kind]
    if starts and max(starts) < 0:
        raise InputError("the range of t starts below 0, but t is a duration; write 'for t >= 0'")
    return bool(starts)


def claim_text(claim: object, parameters: Collection[str]) -> str:
    """Text as it is. `Implies(A, Implies(B, C))` is "C if A and B", and `And` joins relations."""
    if isinstance(claim, str):
        return claim
    conditions = []
    while isinstance(claim, sp.Implies):
        condition, claim = claim.args
        conditions.append(_relations(condition, parameters))
    return " if ".join(filter(None, [_relations(claim, parameters), " and ".join(conditions)]))


def _relations(claim: object, parameters: Collection[str]) -> str:
    if isinstance(claim, sp.Implies):
        raise InputError(
            f"{shorten(claim)} stands in a condition or beside another claim, but Implies may "
            "only be the whole claim or the conclusion of another; check its cases one by one"
        )
    if isinstance(claim, sp.And):
        return " and ".join(_relations(x, parameters) for x in claim.args)
    if isinstance(claim, sp.Rel):
        left, right = (expression_text(side, parameters) for side in claim.args)
        return f"{left} {claim.rel_op} {right}"
    if isinstance(claim, bool) or claim is sp.true or claim is sp.false:
        raise InputError(
            f"the claim is just {claim}, so Python or SymPy has decided it already; write an "
            "equation as sympy.Eq(left, right, evaluate=False) and not with ==, or give text"
        )
    raise InputError(
        f"{shorten(repr(claim))} is not a claim; give text, a SymPy relation, or And or Implies "
        "of relations"
    )
