import random
import re
import shutil
import subprocess
from itertools import combinations, pairwise
from pathlib import Path

import networkx as nx
import numpy as np
import oracle
import pytest
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from scipy.spatial import Delaunay

import maskedmarkov_sym as mm
from maskedmarkov_sym.report.layout import layout

needs_tikz = pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("kpsewhich"))
    or subprocess.run(["kpsewhich", "tikz.sty"], capture_output=True).returncode != 0,
    reason="TikZ is not installed",
)


def chain_on(graph, name=str, **options):
    draw = random.Random(0).randint
    graph = nx.convert_node_labels_to_integers(graph, 1)
    table = {(name(a), name(b)): draw(1, 9) for x in graph.edges for a, b in (x, x[::-1])}
    return mm.MaskedChain.from_transitions(table, continuous=True, **options)


def random_planar(seed):
    """A triangulation, thinned at random as far as a tree, with its states shuffled."""
    rng = np.random.default_rng(seed)
    triangles = Delaunay(rng.random((rng.integers(5, 30), 2))).simplices.tolist()
    graph = nx.Graph([x for triangle in triangles for x in combinations(triangle, 2)])
    for edge in rng.permutation(graph.edges)[: len(graph.edges) * (seed % 4) // 3].tolist():
        graph.remove_edge(*edge)
        if not nx.is_connected(graph):
            graph.add_edge(*edge)
    return graph


EXAMPLES = "paper martinez kinesin michaelis-menten maser quantum-dot flashing-ratchet ring-5"
CHAINS = {x: mm.example(x) for x in [*EXAMPLES.split(), "generic-2+2", "generic-2+3", "network-1"]}
CHAINS["ladder"] = chain_on(nx.ladder_graph(5))
CHAINS["narrow angles"] = chain_on(nx.octahedral_graph())
CHAINS["names"] = chain_on(
    nx.wheel_graph(5),
    lambda k: ["a_b & 50%", r"\input{x}", "$#^~", "α\nβ", "}]"][k - 1],
    classes={"50% {": ["$#^~", "}]"]},
)
CHAINS["channels"] = mm.MaskedChain.from_transitions(
    {x: {"a&": 1, "b": 2, "c": "k"} for x in combinations("1234", 2)} | {"4 -> 1": {"b": 1}},
    continuous=True,
)
GRAPHS = {f"random-{seed}": random_planar(seed) for seed in range(8)} | {
    "ladder": nx.ladder_graph(25),
    "line": nx.path_graph(60),
    "tree": nx.balanced_tree(3, 3),
    "cut state": nx.windmill_graph(3, 4),
    "twins": nx.complete_bipartite_graph(2, 7),
    "nested triangles": nx.cartesian_product(nx.cycle_graph(3), nx.path_graph(40)),
}


def cross(a, b, c, d):
    def turn(p, q, r):
        return (q[0] - p[0]) * (r[1] - p[1]) - (q[1] - p[1]) * (r[0] - p[0])

    return turn(a, b, c) * turn(a, b, d) < -1e-18 and turn(c, d, a) * turn(c, d, b) < -1e-18


def distance(p, a, b):
    t = min(1, max(0, np.dot(p - a, b - a) / np.dot(b - a, b - a)))
    return np.hypot(*(a + t * (b - a) - p))


def drawn(chain, **options):
    ax = mm.plot(chain, Figure(layout="constrained").subplots(), **options)
    ax.figure.draw_without_rendering()
    return ax


def discs(ax):
    return [x for x in ax.get_children() if isinstance(x, Circle)]


def tikz_paths(source):
    """Each arrow as a broken line, read back from the text."""
    radius = float(re.search(r"minimum size=([\d.]+)", source)[1]) / 2
    found = re.findall(r"\((s\d+)\) at \((.*?), (.*?)\)", source)
    centres = {name: np.array([float(x), float(y)]) for name, x, y in found}
    paths, t = [], np.linspace(0, 1, 9)[:, None]
    for row in re.findall(r"\\draw\[jump.*", source):
        a, d = (
            centres[name] + radius * np.array([f(np.radians(int(angle))) for f in (np.cos, np.sin)])
            for name, angle in re.findall(r"\((s\d+)\.(\d+)\)", row)
        )
        if controls := re.findall(r"\(([-\d.]+), ([-\d.]+)\)", row):
            b, c = np.array(controls, dtype=float)
            paths.append((1 - t) ** 3 * a + 3 * t * (1 - t) * ((1 - t) * b + t * c) + t**3 * d)
        else:
            paths.append([a, d])
    return paths, list(centres.values()), radius


@pytest.mark.parametrize("name", GRAPHS)
def test_a_planar_graph_has_no_crossing_and_no_edge_through_a_disc(name):
    graph = nx.convert_node_labels_to_integers(GRAPHS[name])
    places, room = layout(list(graph), list(graph.edges))
    xy = np.column_stack([places.real, places.imag])
    assert not any(cross(*xy[[*e, *f]]) for e, f in combinations(graph.edges, 2))
    gaps = [distance(*xy[[k, *e]]) for e in graph.edges for k in graph if k not in e]
    assert min(gaps) > 0.999 * room > (0.005 if name == "nested triangles" else 0.15)


@pytest.mark.parametrize("name", CHAINS)
def test_tikz_arrows_cross_only_if_they_must(name):
    paths, centres, radius = tikz_paths(mm.tikz(CHAINS[name]))
    pieces = [x for path in paths for x in pairwise(path)]
    assert any(cross(*e, *f) for e, f in combinations(pieces, 2)) == (name == "generic-2+3")
    assert min(distance(p, *x) for p in centres for x in pieces) > 0.95 * radius


@pytest.mark.parametrize(("name", "order"), [("ring-9", "123456789"), ("kinesin", "123456")])
def test_a_ring_is_a_regular_polygon_at_the_same_places_in_both(name, order):
    chain = mm.example(name)
    ring = [chain.states.index(x) for x in order]
    shapes = []
    for xy in (tikz_paths(mm.tikz(chain))[1], [x.center for x in discs(drawn(chain))]):
        z = np.array(xy)[ring] @ [1, 1j]
        turns = np.roll(z - z.mean(), 1) / (z - z.mean())
        assert turns.real == pytest.approx(np.cos(2 * np.pi / len(z)), abs=0.01)
        assert turns.imag == pytest.approx(turns[0].imag, abs=0.01)
        shapes.append(z / abs(z[0]))
    assert shapes[0] == pytest.approx(shapes[1], abs=0.01)


@pytest.mark.parametrize("name", CHAINS)
def test_matplotlib_labels_cover_no_label_and_no_other_disc(name):
    chain = CHAINS[name]
    ax = drawn(chain)
    labels = [x for x in ax.texts if x.get_text()]
    has_labels = chain.channels or len(chain.defaults) == len(chain.parameters)
    assert len(labels) == len(chain.states) + bool(has_labels) * len(chain.network.edges)
    boxes = [x.get_window_extent() for x in labels]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    for k, disc in enumerate(discs(ax)):
        assert {j for j, x in enumerate(boxes) if x.overlaps(disc.get_window_extent())} <= {k}


@needs_tikz
def test_tikz_compiles_and_its_nodes_do_not_overlap(tmp_path):
    # TeX reports the corners of every node, so that this does not rest on estimated widths.
    report = r"""\makeatletter\def\corner#1{\pgfpointanchor{n}{#1}\xdef\box@{\box@\space
    \the\pgf@x\space\the\pgf@y}}\def\report{\def\box@{}\corner{south west}\corner{north east}%
    \immediate\write\boxes{\box@}}\newwrite\boxes\immediate\openout\boxes=boxes.txt"""
    pages = [
        re.sub(
            r"(?m)^(  \\node(?:\[.*?\])?)( \(s\d+\))? (at .*;)$", r"\1\2 [alias=n] \3\\report", x
        )
        + r"\immediate\write\boxes{next}\newpage"
        for x in map(mm.tikz, CHAINS.values())
    ]
    opening = r"\documentclass{article}\usepackage{amsmath,tikz}\textwidth=2000pt\textheight=2000pt"
    source = "\n".join([opening, report, r"\begin{document}", *pages, r"\end{document}"])
    oracle.assert_compiles(source, tmp_path)
    reports = (tmp_path / "boxes.txt").read_text().replace("pt", "").split("next")[:-1]
    for (name, chain), numbers in zip(CHAINS.items(), reports, strict=True):
        boxes = np.array(numbers.split(), dtype=float).reshape(-1, 2, 2)
        arrows = sum((x.forward != 0) + (x.backward != 0) for x in chain.network.edges)
        assert len(boxes) >= len(chain.states) + arrows, name
        for a, b in combinations(boxes, 2):
            assert not ((a[0] < b[1]).all() and (b[0] < a[1]).all()), name


def test_each_rate_stands_at_its_own_arrow():
    source = mm.tikz(mm.example("generic-2+2"))
    ends = re.findall(r"\(s(\d)\.\d+\) -- \(s(\d)\.", source)
    labels = re.findall(r"rate\] at \((.*?), (.*?)\) \{\$a_\{(\d)(\d)\}\$\}", source)
    assert len(labels) == 12
    for x, y, target, start in labels:
        gaps = [distance(np.array([x, y], dtype=float), *path) for path in tikz_paths(source)[0]]
        assert ends[np.argmin(gaps)] == (start, target)


def test_a_long_rate_is_defined_in_the_legend_and_classes_are_shaded():
    source = mm.tikz(CHAINS["quantum-dot"])
    name = r"k_{\text{0} \to \text{1}}^{\text{L}}"
    assert f"{{${name}$}}" in source
    assert name + r" = \frac{\Gamma_{L}}{e^{\beta \left(\epsilon - \mu_{L}\right)} + 1}" in source
    fills = re.findall(r"\[state, fill=(.*?)\].*\{(.)\d\}", mm.tikz(CHAINS["flashing-ratchet"]))
    assert len(fills) == 4
    assert len({*fills}) == len({colour for colour, _ in fills}) == 2


@pytest.mark.parametrize("cycle", ["1,3,2", "1 -> 3 -> 2 -> 1", [3, 2, 1]])
def test_a_cycle_is_highlighted_in_its_direction(cycle):
    marked = re.findall(r"on cycle\] \(s(\d).*\(s(\d)", mm.tikz(CHAINS["paper"], cycle))
    assert sorted(marked) == [("1", "3"), ("2", "1"), ("3", "2")]
    ax = drawn(CHAINS["paper"], cycle=cycle)
    centres = np.array([x.center for x in discs(ax)])
    bands = [x.get_xydata()[[0, -1]] for x in ax.lines if x.get_gid() == "cycle"]
    ends = [sorted(np.hypot(*(centres - p).T).argmin() for p in band) for band in bands]
    assert sorted(ends) == [[0, 1], [0, 2], [1, 2]]


def test_a_cycle_picks_its_channels():
    def styles(cycle):
        return re.findall(r"\\draw\[jump(.*?)\]", mm.tikz(CHAINS["quantum-dot"], cycle))

    assert styles("0:L,1:R") == [", on cycle", "", "", ", on cycle"]
    assert styles("0:R,1:L") == ["", ", on cycle", ", on cycle", ""]


@pytest.mark.parametrize(
    ("name", "cycle", "cause"),
    [
        ("paper", "1,2,9", "no state 9"),
        ("paper", "1,2,4", "no transition joins 2 and 4"),
        ("paper", "1,2", "there and back"),
        ("paper", "1,2,3,1,4,3", "passes 1 twice"),
        ("paper", "1:L,2,3", "no named channel"),
        ("paper", "", "cannot read"),
        ("paper", 5, "cannot read"),
        ("quantum-dot", "0,1", "write 0:L"),
        ("channels", "2:b,1:b,3:b", "no transition leads from 2 to 1"),
    ],
)
def test_what_is_no_cycle_is_refused(name, cycle, cause):
    with pytest.raises(mm.InputError, match=cause):
        mm.tikz(CHAINS[name], cycle)


def test_transient_states_are_drawn_without_currents():
    table = {"t -> a": 1, "a -> b": 1, "b -> c": 1, "c -> a": 1}
    ax = drawn(mm.MaskedChain.from_transitions(table, ["t"], continuous=True))
    assert sorted(filter(None, (x.get_text() for x in ax.texts))) == [*["0.33"] * 3, *"abct"]
    names = {x.get_text(): np.array(x.get_position()) for x in ax.texts}
    arrows = [(x.xyann, x.xy) for x in ax.texts if not x.get_text()]
    nearest = [[min("abct", key=lambda k: np.hypot(*(names[k] - p))) for p in x] for x in arrows]
    assert {" -> ".join(x) for x in nearest} == {*table}


def test_one_state_and_a_dense_network():
    assert len(discs(drawn(mm.MaskedChain([[1]])))) == mm.tikz(mm.MaskedChain([[1]])).count("(s1)")
    with pytest.raises(mm.InputError, match="3,080 transitions"):
        mm.tikz(mm.example("random-2+54"))


def test_the_command_writes_each_format(run):
    bare = run("draw", "example:paper", "--set", "dmu=0", "--cycle", "1,2,3").out
    assert bare == mm.tikz(CHAINS["paper"].subs(dmu=0), "1,2,3") + "\n"
    starts = {"tikz": rb"\begin{tikz", "tex": rb"\documentclass", "pdf": b"%PDF", "svg": b"<?xml"}
    for suffix, start in starts.items():
        assert run("draw", "example:ring-5", "-o", f"a.{suffix}").status == 0
        assert Path(f"a.{suffix}").read_bytes().startswith(start)
    assert ".tikz" in run("draw", "example:paper", "-o", "a.jpg").err
    assert run("draw", "example:paper", "--cycle", "1,2,4", "-o", "b.png").status == 2
    assert not Path("b.png").exists()


@needs_tikz
def test_the_document_compiles_as_it_is(tmp_path):
    oracle.assert_compiles(mm.tikz(CHAINS["kinesin"], "1,2,5,6", document=True), tmp_path)
    assert "(1 page" in (tmp_path / "page.log").read_text(errors="replace")
