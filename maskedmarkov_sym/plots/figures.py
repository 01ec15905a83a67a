"""The paper's Figs. 5, 6, 8, 9 and 10, each as PDF and PNG with its data as CSV."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import sympy as sp

from ..analysis.bounds import QUANTITIES, bounds
from ..analysis.infer import infer
from ..analysis.inferred_bounds import Inference
from ..analysis.sweep import sweep
from ..errors import InputError, listing
from ..evaluation.digits import text
from ..files.streams import PathLike, csv_text, write_text
from ..fit.family_map import family_map
from ..fit.minimum import fit_minimum
from ..model import examples
from ..parallel import Progress, ordered_map
from ..recordings.sequences import count_jumps
from ..recordings.simulation import simulate
from . import charts
from .charts import STYLES, series
from .plot import new_axes, require_matplotlib, save

NUMBERS = 5, 6, 8, 9, 10
_STEPS = 10**6
_BOUNDS = tuple(STYLES)[1:]
Rows = Iterable[Sequence[object]]
Drawn = tuple[int, Any, Rows]


def _jumps(seed: int) -> list[Drawn]:
    chain, (ax,) = examples.paper().subs(dmu=0), new_axes()
    counts, matrix = count_jumps(simulate(chain, _STEPS, seed)), np.array(chain.matrix, dtype=float)
    charts.jumps(ax, counts, matrix)
    ax.set(xlim=(0.5, 15.5), ylim=(1e-5, 1), xticks=range(1, 16, 2))
    lengths, seen, exact = charts.jump_table(counts, matrix)
    rows = [
        (int(lengths[k]), i + 1, j + 1, f"{exact[k, i, j]:.8g}", f"{seen[k, i, j]:.8g}")
        for k, i, j in product(range(15), range(2), range(2))
    ]
    return [(5, ax, [("n", "i", "j", "exact", "simulated"), *rows])]


def _inferred(seed: int, dmu: Any) -> Inference:
    recording = simulate(examples.paper().subs(dmu=dmu), _STEPS, seed * 1000 + int(20 * (dmu + 1)))
    return infer(recording, hidden_states=2, seed=seed)


def _curves(seed: int, **work: Any) -> list[Drawn]:
    places = [sp.Rational(k, 20) for k in range(-20, 55)]
    exact, marked = sweep(examples.paper(), "dmu", places, digits=10, **work), places[1::6]
    measured = dict(zip(marked, ordered_map(partial(_inferred, seed), marked, **work)))
    drawn = []
    for number, keys in ((6, _BOUNDS[1:]), (9, _BOUNDS)):
        (ax,) = new_axes()
        charts.curves(ax, exact, ["entropy_production", *keys])
        for key in keys:
            _, colour, marker = STYLES[key]
            ax.plot(
                marked, series(list(measured.values()), key), marker, color=colour, fillstyle="none"
            )
        ax.set(yscale="log", ylim=(1e-4, 0.4))
        heading, *rows = (row[: 4 if number == 6 else None] for row in exact.rows())
        extra = [
            [text(getattr(measured[x], key).value) if x in measured else "" for key in keys]
            for x in places
        ]
        table = [
            (*heading, *(f"simulated_{key}" for key in keys)),
            *((*a, *b) for a, b in zip(rows, extra)),
        ]
        drawn.append((number, ax, table))
    return drawn  # type: ignore[return-value]


def _family() -> list[Drawn]:
    chain, (ax,) = examples.paper().subs(dmu=0), new_axes()
    surface = family_map(chain)
    charts.family(ax, surface)
    for member, name, style in (
        (chain, "the example", "ro"),
        (fit_minimum(chain).chain, "the minimum", "k*"),
    ):
        a31, a42 = float(member.matrix[2, 0]), float(member.matrix[3, 1])
        mirrored = [a31, surface.limits[0] - a31], [a42, surface.limits[1] - a42]
        ax.plot(*mirrored, style, label=name, clip_on=False, markersize=9, markeredgecolor="white")
    ax.legend(frameon=False, loc="center")
    valid = (
        point
        for point in zip(*(x.flat for x in charts.family_grid(surface)))
        if np.isfinite(point[2])
    )
    return [
        (
            8,
            ax,
            [
                ("a31", "a42", "entropy_production"),
                *([f"{x:.8g}" for x in point] for point in valid),
            ],
        )
    ]


def _networks(**work: Any) -> list[Drawn]:
    chains, (ax,) = [examples.figure_network(k) for k in range(1, 51)], new_axes()
    found = ordered_map(partial(bounds, digits=10), chains, **work)
    whole = series(found, "entropy_production")
    ax.plot(*[[whole.min() / 1.5, whole.max() * 1.5]] * 2, color="black", linewidth=1)
    for key in _BOUNDS:
        name, colour, marker = STYLES[key]
        ax.plot(whole, series(found, key), marker, color=colour, fillstyle="none", label=name)
    ax.set(
        xscale="log",
        yscale="log",
        xlabel=r"$\Delta\Sigma$ ($k_\mathrm{B}$ per step)",
        ylabel="lower bound",
    )
    ax.legend(frameon=False)
    fits = ("value", "lower", "status")
    rows = [
        (k, *(x[key] for key in QUANTITIES), *(x["fit"][key] for key in fits))
        for k, x in enumerate((result.as_json() for result in found), 1)
    ]
    return [(10, ax, [("network", *QUANTITIES, *(f"fit_{key}" for key in fits)), *rows])]


def figures(
    folder: PathLike,
    numbers: Sequence[int] = NUMBERS,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> list[Path]:
    """Write the figures and return the files. Symbols come from simulations of 10⁶ steps."""
    require_matplotlib()
    if unknown := set(numbers) - set(NUMBERS):
        raise InputError(f"Fig. {min(unknown)} holds no data; choose from {listing(NUMBERS)}")
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot make the folder {folder} ({error.strerror}); choose another"
        ) from None
    work = {"executor": executor, "progress": progress}
    makers: dict[tuple[int, ...], Callable[[], list[Drawn]]] = {
        (5,): partial(_jumps, seed),
        (6, 9): partial(_curves, seed, **work),
        (8,): _family,
        (10,): partial(_networks, **work),
    }
    files = []
    for made, maker in makers.items():
        for number, ax, rows in maker() if set(made) & set(numbers) else ():
            if number in numbers:
                files += [Path(folder, f"fig{number}.{kind}") for kind in ("pdf", "png", "csv")]
                save(ax, files[-3])
                save(ax, files[-2])
                write_text(files[-1], csv_text(rows))
    return files
