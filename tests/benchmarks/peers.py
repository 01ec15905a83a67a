"""This package against other tools, side by side, after checking that both give the same answer."""

import logging
import time
from statistics import median

import mpmath
import numpy as np
import oracle
import sympy as sp
from sympy.core.cache import clear_cache

import maskedmarkov_sym as mm
from maskedmarkov_sym.evaluation.enclosed_chain import EnclosedChain
from maskedmarkov_sym.inference.likelihood import Likelihood
from maskedmarkov_sym.inference.maximisation import likeliest

EXAMPLE = mm.example("paper").subs(dmu=0)
MATRIX = np.array(EXAMPLE.matrix, dtype=float)


def timed(work, repeats=5):
    """The median time with SymPy's cache emptied before each run, and the result."""
    times = []
    for _ in range(repeats):
        clear_cache()
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return median(times), result


def observables(chain):
    a = np.array(chain.matrix, dtype=float)
    p = np.array(oracle.steady(oracle.numbers(chain.matrix)).tolist(), dtype=float)[:, 0]
    entry, exit_, block = a[2:, :2], a[:2, 2:], a[2:, 2:]
    advance = np.linalg.solve(entry, block @ entry)
    return (
        a[:2, :2],
        entry.sum(axis=0),
        exit_ @ entry,
        advance,
        p[:2],
        np.linalg.solve(entry, p[2:]),
    )


def grid_sweep(direct, leaving, two, advance, visible, flow):
    u, w = (x.ravel() for x in np.meshgrid(*(np.linspace(0, end, 502)[1:-1] for end in leaving)))
    entry = np.stack([u, leaving[1] - w, leaving[0] - u, w], axis=-1).reshape(-1, 2, 2)
    entry = entry[abs(np.linalg.det(entry)) > 1e-14]
    inverse = np.linalg.inv(entry)
    a = np.block(
        [[np.broadcast_to(direct, entry.shape), two @ inverse], [entry, entry @ advance @ inverse]]
    )
    a = a[(a > 0).all(axis=(1, 2))]
    flux = a * np.hstack([np.broadcast_to(visible, (len(a), 2)), a[:, 2:, :2] @ flow])[:, None, :]
    return (flux * np.log(flux / flux.transpose(0, 2, 1))).sum(axis=(1, 2)).min(initial=np.inf)


def search():
    ours, certified, theirs = [], [], []
    for k in range(1, 51):
        chain = mm.example(f"network-{k}")
        given = observables(chain)
        ours.append(timed(lambda chain=chain: mm.family_map(chain).minimum(), 3))
        certified.append(timed(lambda chain=chain: mm.fit_minimum(chain), 3))
        assert certified[-1][1].status == "certified"
        theirs.append(timed(lambda given=given: grid_sweep(*given), 1))
        assert ours[-1][1] <= theirs[-1][1]
        assert oracle.close(ours[-1][1], oracle.REFERENCE["networks"][k - 1]["fit"], 9)
    for work, runs in ("2+2 fit by search", ours), ("2+2 fit, certified", certified):
        yield work, "500×500 sweep in NumPy", *(median(t for t, _ in x) for x in (runs, theirs))


def bilinear(direct, leaving, two, advance, visible, flow):
    from pyscipopt import Model, log

    model = Model()
    model.hideOutput()
    model.setParams({"limits/gap": 1e-6, "limits/time": 30})
    a = np.array([[model.addVar(lb=0, ub=1) for _ in range(4)] for _ in range(4)], dtype=object)
    entry, exit_, block = a[2:, :2], a[:2, 2:], a[2:, 2:]
    equal = [
        a[:2, :2] - direct,
        entry.sum(axis=0) - leaving,
        exit_ @ entry - two,
        block @ entry - entry @ advance,
    ]
    for x in np.concatenate([x.ravel() for x in equal]):
        model.addCons(x == 0)
    model.addCons(entry[0, 0] / leaving[0] >= entry[0, 1] / leaving[1])  # one of two mirror images
    p, terms = [*visible, *(entry @ flow)], []
    for i in range(4):
        for j in range(i):
            x, y, term = (
                model.addVar(lb=1e-6, ub=1),
                model.addVar(lb=1e-6, ub=1),
                model.addVar(lb=0),
            )
            model.addCons(x == a[i, j] * p[j])
            model.addCons(y == a[j, i] * p[i])
            model.addCons(term >= (x - y) * (log(x) - log(y)))
            # SCIP does not see that the term is convex, so it is given tangent planes.
            for r in np.exp(np.linspace(-4, 4, 81)):
                model.addCons(term >= (np.log(r) + 1 - 1 / r) * x + (1 - r - np.log(r)) * y)
            terms.append(term)
    model.setObjective(sum(terms))
    model.optimize()
    return model.getObjVal()


def certificate():
    ours, theirs = [], []
    for k in range(1, 6):
        chain = mm.example(f"network-{k}")
        ours.append(timed(lambda chain=chain: mm.fit_minimum(chain), 3))
        theirs.append(timed(lambda chain=chain: bilinear(*observables(chain)), 1))
        assert ours[-1][1].status == "certified"
        assert oracle.close(theirs[-1][1], ours[-1][1].value, 3)
    yield "2+2 fit, certified", "SCIP, gap 1e-6", *(median(t for t, _ in x) for x in (ours, theirs))


def recording(steps):
    labels = np.searchsorted(["1", "2", "H"], mm.simulate(EXAMPLE, steps, 1))
    return labels[np.argmax(labels < 2) :]


def likelihood():
    from hmmlearn.hmm import CategoricalHMM

    logging.disable()
    labels = recording(10**6)
    peer = CategoricalHMM(
        4,
        n_iter=200,
        tol=-np.inf,
        params="st",
        init_params="st",
        random_state=0,
        implementation="scaling",
    )
    peer.emissionprob_ = np.eye(3)[[0, 1, 2, 2]]
    theirs, _ = timed(lambda: peer.fit(labels[:, None]), 1)
    ours, best = timed(lambda: likeliest(Likelihood(mm.count_jumps(labels, [0, 1]), 2)))
    reached = peer.score(labels[:, None])
    peer.transmat_ = best.matrix.T
    assert peer.score(labels[:, None]) >= reached
    yield "likelihood fit, 10⁶ steps", "hmmlearn, 200 iterations", ours, theirs


def simulation():
    from quantecon import MarkovChain

    MarkovChain(MATRIX.T).simulate(10)  # compiles it
    theirs, states = timed(lambda: MarkovChain(MATRIX.T).simulate(10**7, random_state=0))
    ours, labels = timed(lambda: mm.simulate(EXAMPLE, 10**7))
    assert abs(np.mean(states >= 2) - np.mean(labels == "H")) < 2e-3
    yield "simulating 10⁷ steps", "quantecon", ours, theirs


def counting():
    from deeptime.markov import TransitionCountEstimator

    labels = recording(10**7)
    theirs, model = timed(lambda: TransitionCountEstimator(1, "sliding").fit_fetch(labels))
    ours, counts = timed(lambda: mm.count_jumps(labels, [0, 1]))
    assert (counts._pairs.ravel() == model.count_matrix.T.ravel())[:-1].all()
    yield "counting 10⁷ steps", "deeptime", ours, theirs


def steady_state():
    import networkx
    from kda import calculations, graph_utils
    from sympy.polys.matrices import DomainMatrix

    five, six = (mm.example(f"generic-2+{m}-continuous") for m in (3, 4))
    point = {s: k + 1 for k, s in enumerate(six.parameters)}
    diagram = networkx.MultiDiGraph()
    graph_utils.generate_edges(diagram, np.ones((5, 5)))
    theirs, other = timed(
        lambda: calculations.calc_state_probs(diagram, "name", output_strings=True), 1
    )
    ours, mine = timed(lambda: mm.stationary(five))
    swapped = {sp.Symbol(f"k{s.name[2]}{s.name[1]}"): x for s, x in point.items()}
    assert other[0].xreplace(swapped) == mine[0].xreplace(point)
    yield "symbolic steady state, 5 states", "kda", ours, theirs

    def minors():
        flow = DomainMatrix.from_Matrix(-six.matrix)
        others = ([k for k in range(6) if k != left] for left in range(6))
        return [flow.extract(kept, kept).charpoly()[-1] for kept in others]

    theirs, other = timed(minors, 3)
    ours, mine = timed(lambda: mm.stationary(six), 3)
    assert (other[0].as_expr() / other[1].as_expr()).xreplace(point) == (
        mine[0] / mine[1]
    ).xreplace(point)
    yield "symbolic steady state, 6 states", "bare DomainMatrix minors", ours, theirs


def closed_form():
    chain, n = oracle.chain_of("two_plus_three"), sp.Symbol("n", integer=True, positive=True)
    _, entry, exit_, block = mm.blocks(chain)
    theirs, power = timed(lambda: block**n, 1)
    ours, form = timed(lambda: mm.jump_probabilities(chain, n))
    value = (exit_ * power.subs(n, 5).evalf(30) * entry)[0, 1]
    assert abs(sp.expand(value) - form[0, 1].subs(n, 7)) < 1e-20
    yield "closed-form p_ij(n), 3×3", "SymPy's Matrix**n", ours, theirs


def plain_series(digits):
    mp = mpmath.mp.clone()
    mp.dps = digits + 10
    a = [[mp.mpf(x.p) / x.q for x in row] for row in EXAMPLE.matrix.tolist()]
    p = [mp.mpf(x.p) / x.q for x in mm.stationary(EXAMPLE)]
    x, y, total = a[0][1] * p[1], a[1][0] * p[0], 0
    first, second = ([a[2][j] * p[j], a[3][j] * p[j]] for j in (0, 1))
    ratio = 0
    while abs(x / y - ratio) > 1000 * mp.eps:
        ratio = x / y
        total += (x - y) * mp.log(ratio)
        x, y = mp.fdot(a[0][2:], second), mp.fdot(a[1][2:], first)
        first, second = ([mp.fdot(row[2:], z) for row in a[2:]] for z in (first, second))
    # The ratio has converged, so the rest is a geometric series.
    escape = (mp.eye(2) - mp.matrix([row[2:] for row in a[2:]])) ** -1
    rest = x + mp.fdot(a[0][2:], escape * mp.matrix(second))
    return mp.nstr(total + rest * (1 - 1 / ratio) * mp.log(ratio), digits)


def series():
    slow = oracle.chain_of("slow_hidden")
    theirs, other = timed(lambda: plain_series(1000), 3)
    ours, mine = timed(lambda: EnclosedChain(EXAMPLE, 1000).irreversibility.decimal(1000))
    assert str(mine)[:998] == other[:998]
    yield "ΔΣ_DKL, 1,000 digits", "term by term in mpmath", ours, theirs
    yield (
        "the same for slow_hidden",
        "this package on the example",
        timed(lambda: EnclosedChain(slow, 1000).irreversibility.decimal(1000))[0],
        ours,
    )


def main(*names):
    print("| Work | Peer | Here | Peer | Ratio |")
    every = search, certificate, likelihood, simulation, counting, steady_state, closed_form, series
    for benchmark in (x for x in every if not names or x.__name__ in names):
        for work, peer, ours, theirs in benchmark():
            print(
                f"| {work} | {peer} | {ours:.2g} s | {theirs:.2g} s | {theirs / ours:.3g}× |",
                flush=True,
            )
