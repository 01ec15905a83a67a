"""The paper's Figs. 5, 6, 8, 9 and 10, each as PDF and PNG with its data as CSV."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import sympy as sp

from ..errors import InputError, listing
from ..evaluation.digits import text
from ..files.output import csv_text, write_text
from ..files.streams import PathLike
from ..inference.infer import infer
from ..inference.result import Inference
from ..lower_bounds.fit.family_map import family_map
from ..lower_bounds.fit.minimum import fit_minimum
from ..model import examples
from ..parallel import Progress, ordered_map
from ..quantities.bounds import bounds
from ..quantities.sweep import Sweep, sweep
from ..quantities.table import ENTROPIES
from ..recordings.sequences import count_jumps
from ..recordings.simulation import simulate
from . import charts, recordings
from .charts import STYLES, series
from .plot import new_axes, require_matplotlib, save

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NUMBERS = 5, 6, 8, 9, 10
_STEPS = 10**6
_MODEL_FREE = "irreversibility", "coarse_grained"
_BOUNDS = "fit", *_MODEL_FREE
Table = list[Sequence[object]]  # A heading, and then the rows.


def _jumps_figure(seed: int) -> tuple[Axes, Table]:
    """Fig. 5: the example's jump probabilities, exact and simulated."""
    chain, (ax,) = examples.paper().subs(dmu=0), new_axes()
    counts, matrix = count_jumps(simulate(chain, _STEPS, seed)), np.array(chain.matrix, dtype=float)
    recordings.draw_jumps(ax, counts, matrix)
    ax.set(xlim=(0.5, 15.5), ylim=(1e-5, 1), xticks=range(1, 16, 2))
    lengths, seen, exact = recordings.jump_table(counts, matrix)
    rows = [
        (int(lengths[k]), i + 1, j + 1, f"{exact[k, i, j]:.8g}", f"{seen[k, i, j]:.8g}")
        for k, i, j in product(range(15), range(2), range(2))
    ]
    return ax, [("n", "i", "j", "exact", "simulated"), *rows]


def _inferred(seed: int, dmu: sp.Rational) -> Inference:
    """The bounds from a simulation of the example, with a seed of its own for each Δμ."""
    recording = simulate(examples.paper().subs(dmu=dmu), _STEPS, seed * 1000 + int(20 * (dmu + 1)))
    return infer(recording, hidden_states=2, witness=False, seed=seed)


def _sweep_figure(
    exact: Sweep, simulated: dict[sp.Rational, Inference], keys: Sequence[str]
) -> tuple[Axes, Table]:
    """Figs. 6 and 9: the bounds named by `keys` along Δμ, exact and simulated."""
    (ax,) = new_axes()
    charts.draw_sweep(ax, exact, ["entropy_production", *keys])
    for key in keys:
        _, colour, marker = STYLES[key]
        values = series(list(simulated.values()), key)
        ax.plot(list(simulated), values, marker, color=colour, fillstyle="none")
    ax.set(yscale="log", ylim=(1e-4, 0.4))
    heading, *rows = exact.rows()
    width = len(heading) if "fit" in keys else heading.index("fit_value")
    table: Table = [(*heading[:width], *(f"simulated_{key}" for key in keys))]
    for dmu, row in zip(exact.values, rows):
        found = simulated.get(dmu)
        table.append(
            [*row[:width], *(text(getattr(found, x).value) if found else "" for x in keys)]
        )
    return ax, table


def _family_figure() -> tuple[Axes, Table]:
    """Fig. 8: ΔΣ_fit over the example's family. Each chain appears with its mirror image."""
    chain, (ax,) = examples.paper().subs(dmu=0), new_axes()
    surface, lowest = family_map(chain), fit_minimum(chain).chain
    charts.draw_family(ax, surface)
    for member, name, style in ((chain, "the example", "ro"), (lowest, "the minimum", "k*")):
        a31, a42 = float(member.matrix[2, 0]), float(member.matrix[3, 1])
        mirrored = [a31, surface.limits[0] - a31], [a42, surface.limits[1] - a42]
        ax.plot(*mirrored, style, label=name, clip_on=False, markersize=9, markeredgecolor="white")
    ax.legend(frameon=False, loc="center")
    grid = charts.family_grid(surface)
    values = surface(*grid)
    valid = np.stack([*grid, values], axis=-1)[np.isfinite(values)]
    return ax, [("a31", "a42", "entropy_production"), *([f"{x:.8g}" for x in row] for row in valid)]


def _networks_figure(executor: Executor | None, progress: Progress | None) -> tuple[Axes, Table]:
    """Fig. 10: the bounds against the entropy production, for the paper's 50 random networks."""
    chains, (ax,) = [examples.figure_network(k) for k in range(1, 51)], new_axes()
    found = ordered_map(partial(bounds, digits=10, witness=False), chains, executor, progress)
    whole = series(found, "entropy_production")
    diagonal = [whole.min() / 1.5, whole.max() * 1.5]
    ax.plot(diagonal, diagonal, color="black", linewidth=1)
    for key in _BOUNDS:
        name, colour, marker = STYLES[key]
        ax.plot(whole, series(found, key), marker, color=colour, fillstyle="none", label=name)
    ax.set(xscale="log", yscale="log")
    ax.set(xlabel=r"$\Delta\Sigma$ ($k_\mathrm{B}$ per step)", ylabel="lower bound")
    ax.legend(frameon=False)
    fits = ("value", "lower", "status")
    rows = [
        (k, *(x[key] for key in ENTROPIES), *(x["fit"][key] for key in fits))
        for k, x in enumerate((result.as_json() for result in found), 1)
    ]
    return ax, [("network", *ENTROPIES, *(f"fit_{key}" for key in fits)), *rows]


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
    files: list[Path] = []

    def write(number: int, ax: Axes, table: Table) -> None:
        pdf, png, csv = (Path(folder, f"fig{number}.{kind}") for kind in ("pdf", "png", "csv"))
        save(ax, pdf)
        save(ax, png)
        write_text(csv, csv_text(table))
        files.extend([pdf, png, csv])

    if 5 in numbers:
        write(5, *_jumps_figure(seed))
    if 6 in numbers or 9 in numbers:
        dmu = [sp.Rational(k, 20) for k in range(-20, 55)]
        exact = sweep(examples.paper(), "dmu", dmu, digits=10, executor=executor, progress=progress)
        marked = dmu[1::6]
        inferred = ordered_map(partial(_inferred, seed), marked, executor, progress)
        for number, keys in ((6, _MODEL_FREE), (9, _BOUNDS)):
            if number in numbers:
                write(number, *_sweep_figure(exact, dict(zip(marked, inferred)), keys))
    if 8 in numbers:
        write(8, *_family_figure())
    if 10 in numbers:
        write(10, *_networks_figure(executor, progress))
    return files
