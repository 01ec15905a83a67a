import sympy as sp

import maskedmarkov_sym as mm
from maskedmarkov_sym.kernel.language import Whenever, converges, fact
from maskedmarkov_sym.proofs.catalogue import CLAIMS
from maskedmarkov_sym.proofs.report import glossary
from maskedmarkov_sym.proofs.report.formulas import as_latex, as_text, expressions
from maskedmarkov_sym.quantities.statements import between, readable, relation
from maskedmarkov_sym.quantities.symbols import K, a, i, jump, k, n, total


def test_bound_variables_get_letters_that_are_not_taken():
    stated = Whenever((i,), between(1, i, K), relation(sp.Sum(a(n, i), (n, 1, k)), 1))
    assert as_text(fact(stated)) == "Sum(a_{h,g}, (h, 1, k)) = 1 for all g with g ≥ 1, K ≥ g"
    assert "#" not in as_latex(fact(stated))


def test_convergence_is_an_arrow():
    stated = converges(sp.Sum(jump(1, 2, n), (n, 2, sp.oo)), total(1, 2))
    assert as_latex(stated) == r"$\sum_{n=2}^{\infty} p_{12}(n) \to T_{12}$"


def test_the_json_has_the_hypotheses():
    found = mm.verify("jump-probabilities").claims[0].as_json()
    assert "n ≥ 2" in found["range"]
    assert "The blocks of Eq. (28): columns(H) = m" in found["assumptions"]


def test_every_symbol_of_a_statement_is_defined():
    def names(facts):
        return {x for y in facts for z in expressions(y) for x in glossary.names_in(readable(z))}

    defined = {name for row in glossary._ROWS for name in row[0].split()}
    for claim in CLAIMS:
        unknown = names(claim.statements) - defined - names(claim.hypotheses)
        assert [x for x in unknown if f"{x} =" not in claim.remark] == [], claim.id
