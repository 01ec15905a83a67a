"""Where the states of a network stand. Points are complex numbers, and an edge is about 1 long."""

from collections.abc import Iterator
from typing import NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import shortest_path
from scipy.sparse.linalg import spsolve

from ..arithmetic.kinds import Floats, Place

Points = NDArray[np.complex128]
Pairs = NDArray[np.intp]

MOST_PAIRS = 2000  # more than any planar network of 500 states has
_ROOM = 0.5  # An edge repels the states that are closer than this.


class Layout(NamedTuple):
    places: Points
    room: float  # the radius up to which discs touch no other disc, and no foreign edge


def layout(order: list[int], pairs: list[Place]) -> Layout:
    """A planar network has no crossing. A dense one stands on a circle, in this `order`."""
    size, ends = len(order), np.array(pairs, dtype=np.intp).reshape(-1, 2)
    if size < 3:
        return Layout(np.arange(size, dtype=complex), 0.5)
    if len(pairs) > min(MOST_PAIRS, max(3 * size - 6, size**2 / 3)):
        return Layout(_polygon(order), 0.25)
    graph = nx.empty_graph(size)
    graph.add_edges_from(pairs)
    faces = _faces(graph)
    most_faces = 3 if size <= 12 else 2  # A ring has two, and a small one may have a chord.
    if faces and len(faces[0]) == len({*faces[0]}) == size and len(faces) <= most_faces:
        places = _polygon(faces[0])
    else:
        places = _least_stress(graph, ends, faces)
    places = _upright(places, ends)
    apart = np.abs(places[:, None] - places)[np.triu_indices(size, 1)].min()
    room = min(apart / 2, np.abs(offsets(places, ends)[0]).min())
    return Layout(places, room if faces else max(room, apart / 4))


def _polygon(order: list[int]) -> Points:
    """Regular, clockwise, and with its first side on top."""
    half = np.pi / len(order)
    return np.asarray(0.5j * np.exp(1j * half * (1 - 2 * np.argsort(order))) / np.sin(half))


def _faces(graph: nx.Graph) -> list[list[int]]:
    """The faces of a planar embedding, longest first. There are none if it is not planar."""
    # The states that an extra vertex can be joined to share a face, which becomes the outside.
    for outside in (list(graph), [x for x in graph if graph.degree[x] == 1], []):
        joined = nx.Graph([*graph.edges, *((-1, x) for x in outside)])
        is_planar, embedding = nx.check_planarity(joined)
        if is_planar:
            around = embedding.get_data()
            embedding, seen = nx.PlanarEmbedding(), set[Place]()
            embedding.set_data({x: [y for y in around[x] if y >= 0] for x in graph})
            faces = [embedding.traverse_face(*x, seen) for x in embedding.edges if x not in seen]
            return sorted(faces, key=len, reverse=True)
    return []


def _tutte(graph: nx.Graph, faces: list[list[int]], outer: int) -> Points:
    """Tutte's embedding. It needs a 3-connected graph, so each face is lined with a wheel."""
    lined = graph.copy()
    for f, face in enumerate(faces):
        for k, state in enumerate(face):
            hub = [] if f == outer else [(f, -1)]
            lined.add_edges_from(((f, k), x) for x in (state, face[k - 1], *hub))
            lined.add_edge((f, k), (f, (k + 1) % len(face)))
    rim = [(outer, k) for k in range(len(faces[outer]))]
    free = [*graph, *(x for x in lined if isinstance(x, tuple) and x[0] != outer)]
    matrix, count = nx.laplacian_matrix(lined, free + rim).astype(complex).tocsc(), len(free)
    pull = -matrix[:count, count:] @ _polygon(list(range(len(rim))))
    return np.asarray(spsolve(matrix[:count, :count], pull)[: len(graph)])


def _least_stress(graph: nx.Graph, ends: Pairs, faces: list[list[int]]) -> Points:
    """The best of several starts. Stress compares distances on paper with those in the graph."""
    size = len(graph)
    distance = shortest_path(nx.to_numpy_array(graph))
    weight = (distance + np.eye(size)) ** -2 - np.eye(size)
    inverse = np.linalg.inv(np.diag(weight.sum(axis=1)) - weight + 1 / size)
    steps = int(np.clip(1e7 / (size * len(ends)), 15, 200))

    def starts() -> Iterator[Points]:
        """Classical scaling, Tutte's embeddings, and a crossing-free grid drawing or a circle."""
        centre = np.eye(size) - 1 / size
        values, vectors = np.linalg.eigh(-centre @ distance**2 @ centre / 2)
        # The slight shift parts states that have the same neighbours.
        shift = 1e-3 * np.exp(1j * np.arange(size) ** 2)
        yield vectors[:, -2:] * np.sqrt(np.abs(values[-2:])) @ [1j, 1] + shift
        for outer in range(min(len(faces), 3 if size <= 50 else 1)):
            yield _tutte(graph, faces, outer)
        plain = nx.planar_layout(graph) if faces else nx.circular_layout(graph)
        yield np.array([complex(*plain[x]) for x in graph])

    def energy(places: Points) -> float:
        stress = weight * (np.abs(places[:, None] - places) - distance) ** 2
        crowding = np.maximum(_ROOM / np.abs(offsets(places, ends)[0]) - 1, 0) ** 2
        return round(float(stress.sum() / 2 + crowding.sum()), 3)

    found = []
    for start in starts():
        relaxed = start
        for _ in range(8 * steps if size <= 100 else 100):  # stress majorisation
            relaxed = inverse @ _spread(relaxed, weight * distance)
        start = start / np.abs(start[ends] @ [1, -1]).mean()
        for places in (relaxed, start):
            if np.abs(offsets(places, ends)[0]).min() > 1e-9 and not (
                faces and _crosses(places, ends)
            ):
                found.append(_refined(places, ends, weight, distance, steps, bool(faces)))
                break
        if found and faces and energy(found[-1]) < 0.01 * weight.sum():
            break
    return min(found, key=energy) if found else _polygon(list(graph))


def _spread(places: Points, strength: Floats) -> Points:
    """For each state, the weighted sum of the unit vectors from all others."""
    ratio = strength / np.maximum(np.abs(places[:, None] - places), 1e-12)
    return np.asarray(ratio.sum(axis=1) * places - ratio @ places.real - ratio @ places.imag * 1j)


def _refined(
    places: Points, ends: Pairs, weight: Floats, distance: Floats, steps: int, is_planar: bool
) -> Points:
    """Lower the stress while edges repel states. As in Bertault's PrEd, no state jumps an edge."""
    for _ in range(steps):
        offset, along = offsets(places, ends)
        gap, stiffness = np.abs(offset), weight.sum(axis=1)
        force = _spread(places, weight * distance) + weight @ places - stiffness * places
        state, edge = np.nonzero(gap < _ROOM)
        near, t = gap[state, edge], along[state, edge]
        push = offset[state, edge] * (_ROOM / near - 1) * _ROOM / near**3
        for moved, share in ((state, 1), (ends[edge, 0], t - 1), (ends[edge, 1], -t)):
            np.add.at(force, moved, share * push)
            np.add.at(stiffness, moved, 2 * np.abs(share) * _ROOM**2 / near**4)
        limit = gap.min(axis=1)
        np.minimum.at(limit, ends, gap.min(axis=0)[:, None])
        # Two things that each move a third of their distance do not meet.
        slowed = np.maximum(stiffness, 3 * np.abs(force) / limit) if is_planar else stiffness
        places = places + force / slowed
    return places


def offsets(places: Points, ends: Pairs) -> tuple[Points, Floats]:
    """[state, edge]: the vector from the edge's nearest point, and how far along that lies.

    It is infinite for the edge's own ends.
    """
    start, span = places[ends[:, 0]], places[ends] @ [-1, 1] + 1e-100
    along = np.clip(((places[:, None] - start) * (1 / span)).real, 0, 1)
    offset = places[:, None] - start - along * span
    offset[ends.T, np.arange(len(ends))] = np.inf
    return offset, along


def _crosses(places: Points, ends: Pairs) -> bool:
    start, span = places[ends[:, 0]], places[ends] @ [-1, 1]
    side = ((places[:, None] - start) * span.conj()).imag
    side[ends.T, np.arange(len(ends))] = 0
    side[np.abs(side) < 1e-12 * np.abs(span)] = 0  # Rounding must not part a straight line.
    straddles = side[ends[:, 0]] * side[ends[:, 1]] < 0
    return bool((straddles & straddles.T).any())


def _upright(places: Points, ends: Pairs) -> Points:
    """Turned to be as low as it can with a level edge, and with the first state at the top left."""
    places = places - places.mean()
    turns = np.exp(-1j * np.angle(places[ends] @ [-1, 1]))
    places = places * turns[np.ptp((turns[:, None] * places).imag, axis=1).round(6).argmin()]
    x, y = (
        part * np.sign(part[np.argmax(np.abs(part) > 0.01)]) for part in (places.real, places.imag)
    )
    return np.asarray(-x + 1j * y)
