"""Each method proves a claim that is sharp, and not the same claim made false by 10⁻¹².

Run this file with a first and a last seed to try more generated claims, and to print the counts.
"""

import random
import sys
from collections import Counter
from fractions import Fraction

import pytest
from flint import fmpq, fmpq_mpoly_ctx

import maskedmarkov_sym as mm
from maskedmarkov_sym.checking import check as checking
from maskedmarkov_sym.checking.inequalities import rational
from maskedmarkov_sym.checking.inequalities.bounded import THEOREMS
from maskedmarkov_sym.checking.inequalities.certificate import Multiple, Square, is_valid

RATES, RING, PAPER = "2+2-continuous", "ring-3-continuous", mm.example("paper")
FORWARD = "if k21*k32*k13 > k12*k23*k31"
# E stands for 0 in the true claim.
SHARP = [
    ("entropy_production >= (1 + E)*coarse_grained", "2+2", "coarse-grained-bound"),
    ("entropy_production >= (1 + E)*coarse_grained", RATES, "coarse-grained-bound"),
    ("entropy_production >= (1 + E)*irreversibility", "2+3", "irreversibility-bound"),
    ("variance(J12 + 3*J34)*entropy_production >= (2 + E)*(J12 + 3*J34)^2", RATES, "uncertainty"),
    ("p12(n) + p22(n) <= 1 - E", "2+2", "coefficients"),
    ("log(p1) <= p1 - 1 - E", "2+2", "logarithm"),
    ("(a12 + a13 + a14)^3 >= (27 + E)*a12*a13*a14", "2+2", "squares"),
    (f"variance(J21)/J21 >= 1/3 + E {FORWARD}", RING, "squares"),
    ("entropy_production*activity >= (18 + E)*J12^2", RING, "logarithmic mean"),
    ("-p1*log(p1) - p2*log(p2) - p3*log(p3) <= log(3) - E", "2+1", "logarithm"),
    ("exp(s) >= 1 + s + E", RATES, "exponential"),
    ("p1 >= min(a11, a12, a13) + E", "2+1", "cases"),
    ("k12 + k13 >= k21 + k23 + E if k12 >= k21 and k13 >= k23", RATES, "conditions"),
]


def proof(claim, where):
    """With no search before it, which could hide a wrong proof."""
    is_shape = isinstance(where, str)
    domain = checking.shape_domain(where, False) if is_shape else checking.model_domain(where)
    parsed = checking.parse_claim(claim, domain)
    return checking.find_proof(parsed, domain, checking.cases(parsed, domain))


@pytest.mark.parametrize(("claim", "where", "method"), SHARP)
def test_a_sharp_claim_and_its_near_miss(claim, where, method):
    assert method in " ".join(proof(claim.replace("E", "0"), where))
    assert proof(claim.replace("E", "1e-12"), where) is None


@pytest.mark.parametrize(
    ("claim", "where"),
    [
        ("variance(J12)*entropy_production >= 2*J12^2", "2+2"),
        ("variance(count[1->2])*entropy_production >= 2*(k21*p1)^2", RATES),
        ("variance(J12 + time[1])*entropy_production >= 2*J12^2", RATES),
        ("p12(n) + p21(n) <= 1", "2+2"),
        ("p1 + p2 >= 1", "2+1"),
        ("p12(n) >= 1 if p11(n) <= 0", "ring-4"),
        ("1/(k12 - k21) >= 0 if k12*k21 >= 1", RATES),
        ("s*log(k12) <= s*(k12 - 1)", RATES),
        ("s^3 + z^3 >= s*z*(s + z)", RATES),
        ("log(k12)^2 <= (k12 - 1)^2", RATES),
    ],
)
def test_no_method_reaches_past_its_conditions(claim, where):
    assert proof(claim, where) is None


def test_the_theorems_are_proved():
    assert {x.status for x in mm.verify(*THEOREMS)} == {"proved"}


def test_a_range_is_bisected():
    found = mm.check("irreversibility >= coarse_grained if -1 <= dmu <= 2.7", PAPER, samples=10)
    assert found.status == "checked" and "ball arithmetic" in found.as_json()["methods"][0]


@pytest.mark.parametrize("name", ["entropy_production", "irreversibility", "variance(J12)", "p1"])
@pytest.mark.parametrize("kind", [">=", "<="])
def test_a_range_that_misses_by_little(name, kind):
    """Each is monotonic here, so it has its extremes at the ends."""
    ends = [mm.value(PAPER.subs({"dmu": x}), name, digits=30) for x in ("2", "2.1")]
    end, sign = (min(ends), 1) if kind == ">=" else (max(ends), -1)
    claim = f"{name} {kind} {end}*(1 + {sign}*E) if 2 <= dmu <= 2.1"
    assert proof(claim.replace("E", "(-0.01)"), PAPER)
    assert proof(claim.replace("E", "1e-12"), PAPER) is None


def test_a_wrong_certificate_is_rejected():
    x, y = fmpq_mpoly_ctx.get(("x", "y"), "lex").gens()
    square = Square((fmpq(1), fmpq(-1)), ((2, 0), (0, 2)))
    assert is_valid({square: fmpq(1)}, (x - y) ** 2, [])
    assert not is_valid({square: fmpq(1)}, (x - y) ** 2 - x * y / 10**12, [])
    assert not is_valid({square: fmpq(-1)}, -((x - y) ** 2), [])
    assert not is_valid({Square((fmpq(1), fmpq(-1)), ((1, 0), (0, 1))): fmpq(1)}, x + y - 2, [])
    assert is_valid({Multiple(0, (1, 0)): fmpq(1)}, x * x - x * y, [x - y])
    assert not is_valid({Multiple(0, (1, 0)): fmpq(1)}, x * y - x * x, [x - y])


def test_the_search_is_not_trusted(monkeypatch):
    claim = "(a12 + a13 + a14)^3 >= 27*a12*a13*a14"
    honest = rational.find_certificate

    def doubled(*arguments):
        return {part: 2 * weight for part, weight in (honest(*arguments) or {}).items()}

    monkeypatch.setattr(rational, "find_squares", lambda _: None)
    assert proof(claim, "2+2")
    monkeypatch.setattr(rational, "find_certificate", doubled)
    assert proof(claim, "2+2") is None


def test_a_theorem_serves_a_large_shape():
    assert proof("entropy_production >= max(irreversibility, coarse_grained)", "9+20")


@pytest.mark.parametrize("claim", ["max(1/max(s, 0), 1) >= 1", "s^400 + z^400 + 1 >= (s*z)^199"])
def test_what_is_beyond_the_methods_is_tested(claim):
    assert mm.check(claim, shape="1+1-continuous", samples=30).status == "tested"


@pytest.mark.parametrize("claim", ["abs(exp(J12)) <= 1", "abs((a21 - 1/2)^a12) >= 1/2"])
def test_no_complex_part_is_left_in_an_absolute_value(claim):
    assert mm.check(claim, shape="2+1").status == "refuted"


def test_the_time_limit(run):
    assert "time limit ran out" in run("check", "sin(a12) <= a12", "--time-limit", 1e-9).err


def generated(seed):
    """A sum of terms that are not negative and vanish at one point, and the same less 10⁻¹²."""
    draw = random.Random(seed)
    point = {x: Fraction(draw.choice((1, 1, 1, 2, 3))) for x in ("k12", "k21", "k13")}
    one = [f"({x}/{value})" for x, value in point.items()]
    kinds = (
        "({u} - {v})^2",
        "({u} + {v} - 2*{w})^2",
        "({u}^3 + {v}^3 + {w}^3 - 3*{u}*{v}*{w})",
        "({u} - 1 - log({u}))",
        "({u} - {v})*log({u}/{v})",
        "({u}*log({u}/{v}) - {u} + {v})",
        "(exp({u} - 1) - {u})",
        "(max({u}, {v}) - {u})",
        "(abs({u} - {v}) + {v} - {u})",
        "({u} + {v} - 2*sqrt({u}*{v}))",
    )
    terms = [
        f"{draw.choice(('1', '2', 'k12', '1/(k21 + k13)'))}*"
        + draw.choice(kinds).format(**dict(zip("uvw", draw.sample(one, 3))))
        for _ in range(draw.randint(1, 3))
    ]
    miss = draw.choice(("1e-12", "1e-12*k12", "1e-12*k21*k13/k12", "1e-12*log(1 + k12)"))
    return " + ".join(terms), miss


def tried(seed):
    total, miss = generated(seed)
    assert proof(f"{total} >= {miss}", "2+1-continuous") is None, total
    return proof(f"{total} >= 0", "2+1-continuous") is not None


def test_generated_near_misses():
    assert sum(map(tried, range(20))) >= 10


if __name__ == "__main__":
    counts = Counter(map(tried, range(*map(int, sys.argv[1:]))))
    print(f"{counts[True]} of {counts.total()} sharp claims were proved, and no near miss")
