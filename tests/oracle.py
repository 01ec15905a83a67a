"""Reference values, and plain routes to the same quantities that share no code with the package."""

import json
import math
import re
import shutil
import subprocess
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise, product
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import strategies as st

import maskedmarkov_sym as mm

ROOT = Path(__file__).parent.parent
REFERENCE = json.loads((ROOT / "tests" / "reference.json").read_text())
CHAINS = {case["name"]: case for case in REFERENCE["chains"]}
QUANTITIES = ("entropy_production", "irreversibility", "coarse_grained")
mp = mpmath.mp.clone()
mp.dps = 60

needs_tex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")


def chain_of(case):
    case = CHAINS[case] if isinstance(case, str) else case
    if "dmu" in case:
        return mm.example("paper").subs(dmu=case["dmu"])
    if "rates" in case:
        return mm.MaskedChain(case["rates"], case["visible"], continuous=True)
    if "matrix" in case:
        return mm.MaskedChain(case["matrix"], case["visible"])
    return mm.example(case["name"].replace("network", "network-"))


def last_digit(text):
    """One unit of a reference value's last digit."""
    return Fraction(10) ** Decimal(text).as_tuple().exponent if Decimal(text) else 0


def numbers(matrix):
    rows = matrix.tolist() if hasattr(matrix, "tolist") else matrix
    return mp.matrix(
        [[mp.mpf(str(sp.N(x, 70) if isinstance(x, sp.Expr) else x)) for x in row] for row in rows]
    )


def steady(a):
    size = a.rows
    flow = a - mp.diag([sum(a[:, j]) for j in range(size)])
    flow[0, :] = mp.ones(1, size)
    return mp.lu_solve(flow, mp.eye(size)[:, 0])


def pair(x, y):
    if x == y:
        return 0
    return (x - y) * mp.log(x / y) if x and y else mp.inf


def entropy(a):
    p = steady(a)
    return sum(pair(a[i, j] * p[j], a[j, i] * p[i]) for i in range(a.rows) for j in range(i))


def coarse(a, v):
    p, groups = steady(a), [[k] for k in range(v)] + [range(v, a.rows)]
    flux = [[sum(a[i, j] * p[j] for i in to for j in of) for of in groups] for to in groups]
    return sum(pair(flux[i][j], flux[j][i]) for i in range(v + 1) for j in range(i))


def jumps(a, v, count):
    """P(1) … P(count); for rates, the direct rates and the derivatives of ψ at 0."""
    found, reached = [a[:v, :v]], a[v:, :v]
    while len(found) < count:
        found.append(a[:v, v:] * reached)
        reached = a[v:, v:] * reached
    return found


def irreversibility(a, v, terms):
    p = steady(a)
    pairs = [(i, j) for i in range(v) for j in range(i)]
    return sum(pair(x[i, j] * p[j], x[j, i] * p[i]) for x in jumps(a, v, terms) for i, j in pairs)


def enumerated(chain, i, j, n):
    hidden = range(len(chain.visible), len(chain.states))
    paths = ((j, *middle, i) for middle in product(hidden, repeat=n - 1))
    return sum(math.prod(chain.matrix[b, a] for a, b in pairwise(path)) for path in paths)


def close(a, b, digits):
    a, b = (mp.mpf(str(sp.N(x, 60) if isinstance(x, sp.Expr) else x)) for x in (a, b))
    return a == b or abs(a - b) <= abs(b) * mp.mpf(10) ** -digits + mp.mpf(10) ** -55


def assert_compiles(source, folder):
    (folder / "page.tex").write_text(source, encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "page.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert re.findall(r"^(?:!|Overfull).*(?:\n.*){3}", done.stdout, re.MULTILINE) == []
    assert done.returncode == 0


def lowest_sampled(chain, count=4000):
    """The least entropy production among random valid S A S⁻¹, near the chain and far from it."""
    rng, v = np.random.default_rng(0), len(chain.visible)
    a = np.array(chain.matrix, dtype=float)
    top = [1, 0] + rng.normal(size=(count, 2)) * 10 ** rng.uniform(-3, 0.3, (count, 1))
    change = np.tile(np.eye(len(a)), (count, 1, 1))
    change[:, v, v:], change[:, v + 1, v:] = top, 1 - top
    members = change @ a @ np.linalg.inv(change)
    members = members[
        ((members > 1e-9) | (np.eye(len(a), dtype=bool) & chain.continuous)).all(axis=(1, 2))
    ]
    flow = members - np.eye(len(a)) * members.sum(axis=1, keepdims=True)
    flow[:, 0] = 1
    flux = members * np.linalg.inv(flow)[:, None, :, 0]
    return (flux * np.log(flux / flux.transpose(0, 2, 1))).sum(axis=(1, 2)).min(initial=np.inf)


def members(chain):
    """The numbers of each class's states, by its name."""
    return {name: [chain.states.index(x) for x in xs] for name, xs in chain.classes.items()}


def class_paths(chain, i, j, k, n):
    """p_ijk(n) as a sum over the paths from k, through j for n − 1 steps, to i."""
    classes, a = members(chain), numbers(chain.matrix)
    p, paths = steady(a), product(classes[k], *[classes[j]] * (n - 1), classes[i])
    total = sum(p[path[0]] * mp.fprod(a[to, at] for at, to in pairwise(path)) for path in paths)
    return total / sum(p[state] for state in classes[k])


def record_divergence(chain, length):
    """How well records of this length can be told from their reverses, from all such records."""
    a = np.array(chain.matrix, dtype=float)
    masks = np.array([np.isin(range(len(a)), x) for x in members(chain).values()])
    weights = masks * np.array(steady(numbers(chain.matrix)).tolist(), dtype=float).T
    for _ in range(length - 1):
        weights = (weights @ a.T)[..., None, :] * masks
    forward = weights.sum(axis=-1)
    seen = forward > 0
    return (forward[seen] * np.log(forward[seen] / forward.T[seen])).sum()


@st.composite
def any_classes(draw, continuous=False, kind=mm.strategies.chains):
    """A random chain of three to six states in two to four classes, in no particular order."""
    chain = draw(kind(1, st.integers(2, 5), continuous=continuous))
    labels = st.lists(
        st.sampled_from("wxyz"), min_size=len(chain.states), max_size=len(chain.states)
    )
    chosen = draw(labels.filter(lambda found: len(set(found)) > 1))
    classes = {x: [s for s, y in zip(chain.states, chosen) if y == x] for x in sorted(set(chosen))}
    return mm.MaskedChain(
        chain.matrix, classes=classes, convention="columns", continuous=continuous
    )


@st.composite
def separate_lumps(draw, continuous=False, short=False):
    """Two visible states and two lumps of two that do not touch. `short` stays last 2 steps."""
    weights = sp.Matrix(6, 6, draw(st.lists(st.integers(1, 9), min_size=36, max_size=36)))
    for i, j in product(range(2, 6), repeat=2):
        if i % 2 != j % 2 or (short and i <= j):
            weights[i, j] = 0
    matrix = weights * sp.diag(*(1 / sum(weights.col(j)) for j in range(6)))
    return mm.MaskedChain(
        matrix - sp.eye(6) if continuous else matrix,
        2,
        classes={"odd": [3, 5], "even": [4, 6]},
        convention="columns",
        continuous=continuous,
    )
