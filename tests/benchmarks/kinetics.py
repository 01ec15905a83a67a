"""Kinetic formulas against other tools, side by side, after checking that both agree."""

import contextlib
import multiprocessing
import random
import tempfile
from pathlib import Path

import numpy as np
import sympy as sp
from flint import fmpq_mpoly_ctx
from peers import timed

import maskedmarkov_sym as mm

PATIENCE = 60  # seconds, after which a peer counts as not finishing


def point(chain):
    draw = random.Random(0)
    return {x: sp.Rational(draw.randint(1, 9), 100) for x in chain.parameters}


def at(derivation, values):
    """Its results at a point. Steps use the names above them, and other parts those below."""
    known = dict(values)
    for name, step in [*derivation.where, *derivation.where[::-1]]:
        known[name] = step.xreplace(known)
    return [x.xreplace(known) for _, x in derivation.equations]


def complete(size):
    return mm.example(f"generic-1+{size - 1}-continuous")


def cycle_fluxes():
    """The net flux of each of the 37 cycles, multiplied out."""
    import networkx
    from kda import calculations, graph_utils

    chain, diagram = complete(5), networkx.MultiDiGraph()
    graph_utils.generate_edges(diagram, np.ones((5, 5)))
    cycles = graph_utils.find_all_unique_cycles(diagram)
    paths = [[str(k + 1) for k in x] for x in cycles]
    texts = [f"cycle_flux[{','.join(x)}] - cycle_flux[{','.join(x[::-1])}]" for x in paths]
    flux = calculations.calc_net_cycle_flux
    with contextlib.redirect_stdout(None):
        theirs, others = timed(lambda: [flux(diagram, x, x[:2], "name", True) for x in cycles], 1)
    values = point(chain)
    swapped = {sp.Symbol(f"k{s.name[2]}{s.name[1]}"): x for s, x in values.items()}
    wanted = [x.xreplace(swapped) for x in others]
    ours, mine = timed(lambda: mm.derive(chain, "cycle-fluxes", steps=False), 3)
    found = {x.name: y for (x, _), y in zip(mine.equations, at(mine, values))}
    firsts = ([*x[x.index(min(x)) :], *x[: x.index(min(x))]] for x in paths)
    both = ((",".join(x), ",".join([x[0], *x[:0:-1]])) for x in firsts)
    assert [found[f"cycle_flux[{x}]"] - found[f"cycle_flux[{y}]"] for x, y in both] == wanted
    yield f"all {len(cycles)} cycle fluxes, 5 states", "kda", ours, theirs
    ours, mine = timed(lambda: [mm.formula(chain, x) for x in texts], 3)
    assert [x.xreplace(values) for x in mine] == wanted
    yield "the same, each by a call of its own", "the same", ours, theirs


def plain_passage(matrix):
    """By Cramer's rule. SymPy's `LUsolve` and `cancel` do not finish four states."""
    flow = -matrix[:-1, :-1]
    minors = (flow.cofactor(0, k, method="berkowitz") for k in range(flow.rows))
    return sp.expand(sum(minors)) / sp.expand(flow.det(method="berkowitz"))


def plain_variance(matrix):
    """By differentiating the tilted matrix's characteristic polynomial implicitly."""
    s, z = sp.symbols("s z")
    tilted = sp.Matrix(matrix)
    tilted[1, 0], tilted[0, 1] = tilted[1, 0] * sp.exp(s), tilted[0, 1] * sp.exp(-s)
    c0, c1, c2 = tilted.charpoly(z).all_coeffs()[:-4:-1]
    a, b, c, d, e = (
        sp.expand(x.subs(s, 0)) for x in (c0.diff(s), c0.diff(s, 2), c1, c1.diff(s), c2)
    )
    return sp.expand(2 * a * c * d - b * c**2 - 2 * e * a**2) / c**3


def _peer_run(plain, size):
    chain = complete(size)
    seconds, found = timed(lambda: plain(chain.matrix), 1)
    return seconds, found.xreplace(point(chain))


def against_sympy():
    """At the largest complete graph for which SymPy gets one expanded fraction."""
    for plain, text in (plain_passage, "passage[1->{}]"), (plain_variance, "variance(J[1->2])"):
        for size in range(3, 8):
            with multiprocessing.Pool(1) as pool:
                try:
                    largest = size, *pool.apply_async(_peer_run, (plain, size)).get(PATIENCE)
                except multiprocessing.TimeoutError:
                    break
        size, theirs, other = largest
        chain, text = complete(size), text.format(size)
        ours, mine = timed(lambda chain=chain, text=text: mm.derive(chain, text))
        assert at(mine, point(chain)) == [other]
        yield f"{text}, {size} states", "SymPy", ours, theirs
        with contextlib.suppress(mm.InputError):  # It refuses a formula of too many terms.
            ours, mine = timed(lambda chain=chain, text=text: mm.formula(chain, text), 3)
            assert mine.xreplace(point(chain)) == other
            yield "the same, multiplied out", "the same", ours, theirs


def _storm_run(name):
    import stormpy

    chain = mm.example(name)
    lines = ["ctmc", *(f"const double {x};" for x in chain.parameters), "module m"]
    lines.append(f"x : [0..{len(chain.states) - 1}] init 0;")
    lines += [
        f"<> x={j} -> {k} : (x'={i});" for (i, j), k in chain.matrix.todok().items() if i != j
    ]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "m.sm").write_text("\n".join([*lines, "endmodule"]))
        program = stormpy.parse_prism_program(str(path))
    wanted = stormpy.parse_properties("S=? [x=0]", program)
    model = stormpy.build_model[stormpy.RationalFunction](program, wanted)
    seconds, result = timed(lambda: stormpy.model_checking(model, wanted[0]), 1)
    found, values = (
        result.get_value(model.initial_states[0]),
        {x.name: y for x, y in point(chain).items()},
    )
    given = {
        x: stormpy.RationalFunctionCoefficient(str(values[x.name]))
        for x in found.gather_variables()
    }
    return seconds, sp.Rational(str(found.evaluate(given)))


def against_storm():
    """Storm gives one state's probability, and this package all of them."""
    for name in "generic-2+3", "ring-8", "ladder-6", "ladder-8", "ladder-10":
        chain = mm.example(name := f"{name}-continuous")
        ours, mine = timed(lambda chain=chain: mm.stationary(chain), 3)
        with multiprocessing.Pool(1) as pool:
            try:
                theirs, other = pool.apply_async(_storm_run, (name,)).get(PATIENCE)
                assert mine[0].xreplace(point(chain)) == other
            except multiprocessing.TimeoutError:
                theirs, name = PATIENCE, f"{name}, where Storm was stopped"
        yield f"steady state of {name}", "Storm", ours, theirs


def against_flint():
    chain = complete(6)
    ring = fmpq_mpoly_ctx.get([x.name for x in chain.parameters], "lex")
    symbols = dict(zip(chain.parameters, ring.gens()))
    flow = {(i, j): -symbols[x] for (i, j), x in chain.matrix.todok().items() if i != j}
    flow |= {(j, j): -sum(flow[i, j] for i in range(6) if i != j) for j in range(6)}

    def minor(states):
        found = {(): 1}
        for row in states:
            earlier, found = found, {}
            for columns, x in earlier.items():
                for j in {*states} - {*columns}:
                    key, sign = tuple(sorted((*columns, j))), (-1) ** sum(k > j for k in columns)
                    found[key] = found.get(key, 0) + x * flow[row, j] * sign
        return found[tuple(states)]

    theirs, other = timed(lambda: [minor([k for k in range(6) if k != j]) for j in range(6)])
    ours, mine = timed(lambda: mm.stationary(chain))
    values = {x: k + 1 for k, x in enumerate(chain.parameters)}
    first, second = (int(x(*values.values()).p) for x in other[:2])
    assert (mine[0] / mine[1]).xreplace(values) == sp.Rational(first, second)
    yield "expanded steady state, 6 states", "bare FLINT minors", ours, theirs


def sizes():
    print("\n| Model | Quantity | Time, with LaTeX | Steps | Text |")
    ladder, whole = "ladder-50-continuous", "generic-2+5-continuous"
    cases = [(ladder, x) for x in ("stationary", "J[1->2]", "passage[1->50]")]
    cases += [(whole, x) for x in ("stationary", "variance(J[1->2])", "passage[1->7]")]
    for name, text in [*cases, ("ladder-10-continuous", "jumps"), ("generic-2+3", "moments")]:
        chain = mm.example(name)
        seconds, _ = timed(lambda c=chain, text=text: mm.derive(c, text).latex(width="column"))
        found = mm.derive(chain, text)
        length = f"{len(str(found)) / 1000:.2g} kB"
        print(f"| {name} | {text} | {seconds:.2g} s | {len(found.where)} | {length} |")


def main(*names):
    print("| Work | Peer | Here | Peer | Ratio |")
    for benchmark in cycle_fluxes, against_sympy, against_storm, against_flint:
        for work, peer, ours, theirs in (
            benchmark() if benchmark.__name__ in names or not names else ()
        ):
            print(
                f"| {work} | {peer} | {ours:.2g} s | {theirs:.2g} s | {theirs / ours:.3g}× |",
                flush=True,
            )
    sizes()
