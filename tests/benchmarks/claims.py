"""How many standard results `check` proves. Each has a false neighbour, which it must not prove.

The list was written down before the methods for inequalities, from what textbooks of kinetics,
stochastic thermodynamics and analysis state.
"""

import time
from collections import Counter

import maskedmarkov_sym as mm

STEPS, RATES, THREE = "2+2", "2+2-continuous", "2+1-continuous"
RING, RING4, PAPER = "ring-3-continuous", "ring-4-continuous", "example:paper"
FANO = "variance(J[1->2])/J[1->2]"
FORWARD = "if k[1->2]*k[2->3]*k[3->1] > k[2->1]*k[3->2]*k[1->3]"
TUR = "variance(J[1->2])*entropy_production >= 2*J[1->2]^2"
TILTED = "characteristic(J[1->2], s, z) == characteristic(J[1->2], -s - affinity[1,2,3], z)"
KEMENY = "p2*passage[1->2] + p3*passage[1->3] == p1*passage[2->1] + p3*passage[2->3]"
LOG_SUM = "k12*log(k12/k13) + k21*log(k21/k23) >= (k12 + k21)*log((k12 + k21)/(k13 + k23))"
RANGE = "if -1 <= dmu <= 2.7"

# Where it holds, the claim, and the change of text that makes it false.
CLAIMS = [
    # The second law, and its bounds
    (STEPS, "entropy_production >= 0", "0", "1e-12"),
    (STEPS, "entropy_production >= coarse_grained", ">=", "<="),
    ("2+3", "entropy_production >= irreversibility", ">=", "<="),
    (RATES, "entropy_production >= coarse_grained", "coarse", "2*coarse"),
    (RATES, "entropy_production >= irreversibility", "irrev", "2*irrev"),
    (STEPS, "2*entropy_production >= irreversibility + coarse_grained", "2*", ""),
    (STEPS, "entropy_production >= max(irreversibility, coarse_grained)", "max", "3*max"),
    (STEPS, "entropy_production >= fit >= irreversibility", "fit >=", "fit <="),
    (PAPER, f"irreversibility >= coarse_grained {RANGE}", ">= coarse", ">= 100*coarse"),
    (PAPER, f"entropy_production <= 2 {RANGE}", "<= 2 ", "<= 0.1 "),
    (RING, "entropy_production == J[1->2]*affinity[1,2,3]", "[1,2,3]", "[3,2,1]"),
    (RING, "J[1->2]*affinity[1,2,3] >= 0", ">=", ">"),
    ("ring-4", "entropy_production == irreversibility", "irreversibility", "coarse_grained"),
    (RING, "entropy_production >= 2*J12^2/(k12*p2 + k21*p1)", "2*J12", "7*J12"),
    (RING, "entropy_production >= J12*log(k12*p2/(k21*p1))", ">= J", ">= 4*J"),
    (RING, "entropy_production*activity >= 18*J12^2", "18", "18.001"),
    # Fluctuations
    (RING, TUR, "2*J", "2.001*J"),
    (RATES, TUR, "2*J", "2.001*J"),
    (RING, f"{FANO} >= 1/3 {FORWARD}", "1/3", "0.334"),
    (RING, "variance(J[1->2])*activity >= J[1->2]^2", ">= J", ">= 1.001*J"),
    (RING, "variance(J[1->2]) == variance(J[2->3])", "J[2->3]", "count[2->3]"),
    (RING, "covariance(J[1->2], time[1])^2 <= variance(J[1->2])*variance(time[1])", "<=", ">="),
    (RING, TILTED, "-s - aff", "-s + aff"),
    (RING, "cycle_flux[1,2,3]/cycle_flux[3,2,1] == exp(affinity[1,2,3])", "exp(", "exp(-"),
    (RING, "cycle_flux[1,2,3] - cycle_flux[3,2,1] == J[1->2]", " - ", " + "),
    (RING, "variance(J[1->2]) == 2*cycle_flux[1,2,3] if J[1->2] == 0", "2*cycle", "cycle"),
    ("1+1-continuous", "variance(count[1->2]) >= count[1->2]/2", "/2", "/1.999"),
    ("1+1-continuous", "variance(count[1->2]) <= count[1->2]", "<= ", "<= 0.999*"),
    ("1+1-continuous", "variance(time[1]) == 2*p1*p2/(k12 + k21)", "2*p1", "p1"),
    # Random times
    (RATES, "variance(dwell[H]) >= dwell[H]^2/2", "/2", "/1.99"),
    (RING4, "variance(passage[1->4]) >= passage[1->4]^2/3", "/3", "/2.9"),
    (RATES, "moment(dwell[H], 2) >= dwell[H]^2", ">= ", ">= 2*"),
    (THREE, "passage[1->2] <= passage[1->3] + passage[3->2]", "<= ", "<= 0.999*"),
    (THREE, KEMENY, "p1*", ""),
    (THREE, "splitting[1->2,3] + splitting[1->3,2] == 1", "== 1", "== p1"),
    (THREE, "variance(dwell[1]) == dwell[1]^2", "^2", ""),
    (THREE, "laplace(dwell[H], s) >= 1 - s*dwell[H] if s >= 0", "1 - s*", "1 - 0.999*s*"),
    (THREE, "dwell[H] >= min(1/k13, 1/k23)/2", "/2", "/1.999"),
    ("2+1", "p1*(1 + a21*passage[2->1] + a31*passage[3->1]) == 1", "1 + a21", "a21"),
    # Jumps and probabilities
    (STEPS, "p12(n) + p22(n) <= 1", "<= 1", "<= 0.999"),
    (STEPS, "sum(p11(n) + p21(n), n, 1, oo) == 1", "1, oo", "2, oo"),
    ("2+1", "p12(n + 1) <= p12(n) for n >= 2", "n >= 2", "n >= 1"),
    ("2+1", "p12(n)*p21(n) == p11(n)*p22(n) for n >= 2", "n >= 2", "n >= 1"),
    (STEPS, "p1 + p2 <= 1", "<= 1", "<= 0.999"),
    (STEPS, "p1^2 + p2^2 + p3^2 + p4^2 >= 1/4", "1/4", "0.2501"),
    ("2+1", "p1*p2*p3 <= 1/27", "1/27", "1/27.01"),
    (STEPS, "abs(J12) <= 1/2", "1/2", "1/10"),
    ("2+1", "p1 >= min(a11, a12, a13)", "min", "max"),
    (RATES, "J12 + J13 + J14 == 0", " + J14", ""),
    ("ring-3", "J12 == 0 if a12*a23*a31 == a21*a32*a13", "a21*a32", "a21*a23"),
    ("1+1-continuous", "p1 >= p2 if k12 >= k21", "k12 >= k21", "k12 >= 0.999*k21"),
    # Response
    (RATES, "k12*diff(log(p1), k12) <= 1", "<= 1", "<= 0.999"),
    (THREE, "diff(p1, k12) >= 0", "p1", "p3"),
    (THREE, "k12*diff(p1, k12) <= p1*(1 - p1)", "<= ", "<= 0.999*"),
    (THREE, "k12*diff(p1, k12) <= 1/4", "1/4", "0.249"),
    # Analysis
    (STEPS, "log(p1) <= p1 - 1", "p1 - 1", "p1 - 1.001"),
    (STEPS, "(a12 + a13 + a14)^3 >= 27*a12*a13*a14", "27", "27.001"),
    (RATES, "(k12 + k21)/2 >= sqrt(k12*k21)", "/2", "/2.001"),
    (RATES, "(k12 + k13 + k14)*(1/k12 + 1/k13 + 1/k14) >= 9", "9", "9.001"),
    (RATES, "(k12 - k21)*log(k12/k21) >= 2*(k12 - k21)^2/(k12 + k21)", "2*(", "2.001*("),
    (RATES, "exp(-k12) >= 1 - k12", "1 - k12", "1 - 0.999*k12"),
    (RATES, LOG_SUM, ">=", "<="),
    ("2+1", "-p1*log(p1) - p2*log(p2) - p3*log(p3) <= log(3)", "log(3)", "log(2.99)"),
    (RATES, "log(1 + k12) >= k12/(1 + k12)", ">= ", ">= 1.001*"),
]


def status(claim, where, **options):
    try:
        if where.startswith("example:"):
            return mm.check(claim, mm.load(where), **options).status
        return mm.check(claim, shape=where, **options).status
    except mm.InputError:
        return "refused"


def main():
    counts, slowest = Counter(), 0
    for where, claim, old, new in CLAIMS:
        for is_true, text in (True, claim), (False, claim.replace(old, new, 1)):
            start = time.process_time()
            found = status(text, where)
            slowest = max(slowest, (time.process_time() - start) * (found == "checked"))
            counts[is_true, found] += 1
            if found != ("checked" if is_true else "refuted"):
                print(f"{is_true}, {found}: {text} on {where}", flush=True)
    print(
        *(f"{n} {str(kind).lower()} ones {x}" for (kind, x), n in sorted(counts.items())), sep="\n"
    )
    print(f"The slowest proof took {slowest:.0f} s.")
