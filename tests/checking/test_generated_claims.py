"""No generated claim that is false somewhere is called "checked", nor a true one "refuted".

Run this file with a first and a last seed to try more, and to print the counts.
"""

import sys
from collections import Counter
from contextlib import suppress
from fractions import Fraction

import pytest
from generated_claims import Claim, Point

import maskedmarkov_sym as mm
from maskedmarkov_sym.checking import check as checking


def verdict(claim):
    """With few samples, so that the search seldom saves a wrong proof."""
    try:
        found = mm.check(claim.text, samples=10, **claim.options)
    except mm.InputError:
        return "refused"
    if found.status == "refuted":
        assert confirms(claim, found.counterexample) is not False, claim.text
    return found.status


def confirms(claim, counterexample):
    """None if the independent evaluator cannot take that chain."""
    chain, values = counterexample.chain, dict(counterexample.values)
    if any(x == 0 for x in (chain.matrix + chain.matrix.eye(len(chain.states)) * 2)):
        return None
    if "shape" in claim.options:
        values |= {
            x: str(chain.matrix[int(x[1]) - 1, int(x[2]) - 1]) for x in claim.model.parameters
        }
    with suppress(ValueError):
        point = {name: Fraction(x) for name, x in values.items()}
        if all(len(str(x)) < 8 and abs(x) < 20 for x in point.values()):  # or 60 digits may not do
            return claim.fails_at(Point(claim.model, claim.point.values | point))
    return None


def is_proved(claim):
    """By the exact proof alone, with no search before it."""
    where = claim.options
    domain = (
        checking.model_domain(where["model"])
        if "model" in where
        else checking.shape_domain(**where)
    )
    with suppress(mm.InputError):
        parsed = checking.parse_claim(claim.text, domain)
        return checking.find_proof(parsed, domain, checking.cases(parsed, domain))
    return False


def tried(seed):
    """The verdict, and whether the claim is false at one of its points."""
    claim = Claim(seed)
    status, failures = verdict(claim), claim.failures()
    assert not (failures and (status == "checked" or is_proved(claim))), (claim.text, failures[0])
    return status, bool(failures)


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 120, 30))
def test_no_verdict_is_unsound(first):
    counts = Counter(map(tried, range(first, first + 30)))
    assert counts["checked", False] and counts["refuted", True]


@pytest.mark.parametrize("power", ["0.5^x", "2^(-x)", "(1/3)^x", "(2/3)^x"])
def test_no_solution_is_lost_under_a_power_of_a_fraction(power):
    chain = mm.MaskedChain([["1-x/20", "1/2"], ["x/20", "1/2"]], 2, convention="columns")
    claim = f"x^n <= 1 if (x-1)*(log(1+{power}) - 0.1) == 0 and 1 <= n <= 12"
    assert mm.check(claim, chain).status == "refuted"


def test_a_wrong_proof_would_be_caught(monkeypatch):
    monkeypatch.setattr(checking, "find_proof", lambda *_: ["a mistake"])
    with pytest.raises(AssertionError):
        list(map(tried, range(30)))


if __name__ == "__main__":
    counts = Counter(map(tried, range(*map(int, sys.argv[1:]))))
    for (status, is_false), count in sorted(counts.items()):
        print(f"{count} {status}, {'false at a point' if is_false else 'true at every point'}")
