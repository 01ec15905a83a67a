"""Draw any result, on an Axes or into a file."""

from __future__ import annotations

from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np

from ..errors import InputError, listing, shorten
from ..files.output import require_writable, written
from ..files.streams import PathLike
from ..host import default_arithmetic
from ..inference.estimates import CoarserReadings
from ..inference.result import Inference
from ..lower_bounds.fit.family_map import FamilyMap
from ..model.chain import MaskedChain
from ..quantities.sweep import Sweep, SweepMap
from ..recordings.counts import Jumps
from . import charts, maps, recordings
from .cycle import Cycle

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Drawable = MaskedChain | Sweep | SweepMap | Jumps | Inference | CoarserReadings | FamilyMap
# Each format's metadata leaves out the date, so that the same picture gives the same file.
_FORMATS = {".pdf": {"CreationDate": None}, ".png": {}, ".svg": {"Date": None}}


def require_matplotlib() -> None:
    if find_spec("matplotlib") is None:
        raise InputError("plots need Matplotlib; install it with: python -m pip install matplotlib")


def require_picture(path: PathLike) -> None:
    """Refuse a path that `save` could not write, before any long work is done."""
    require_matplotlib()
    if Path(path).suffix.lower() not in _FORMATS:
        raise InputError(
            f"cannot tell the format of '{shorten(path)}'; end it in .pdf, .png or .svg"
        )
    require_writable(path)


@default_arithmetic()
def plot(
    result: Drawable,
    ax: Axes | None = None,
    *,
    quantity: str | None = None,
    cycle: Cycle | None = None,
) -> Axes:
    """Draw a chain or a result.

    Parameters
    ----------
    result
        A chain gives its network, without crossings if it is planar, and with its currents if all
        parameters have values. A `sweep` gives its curves, or a map if it has two parameters.
        Jump counts give the measured jump probabilities, and an inference adds the
        fitted ones; with no visible state, both give the lengths of the dwells. An inference's
        `coarser` gives its limit against the time between readings. A `family_map` gives ΔΣ_fit
        over the family.
    ax
        The Matplotlib Axes to draw on. By default a new figure is made.
    quantity
        For a sweep, the one to draw: "entropy_production", "fit", "witness", "irreversibility" or
        "coarse_grained", or a name from its `show`, which go before those. By default a map shows
        the first, and curves show all.
    cycle
        For a chain, a cycle to highlight: a list of states, or text such as "1,2,3" or "1->2->3".
        In "0:L,1:R", the state 0 is left by the channel L.

    Returns
    -------
    matplotlib.axes.Axes
        The Axes that was drawn on.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> ax = mm.plot(mm.family_map(mm.example("paper")), Figure().subplots())
    >>> ax.get_xlabel()
    '$a_{31}$'
    >>> ax = mm.plot(mm.example("kinesin"), Figure().subplots(), cycle="1,2,5,6")
    """
    if not isinstance(result, Drawable):
        raise InputError(
            "plot() takes a chain, or what sweep, count_jumps, infer or family_map gives"
        )
    key = None if quantity is None else _swept_quantity(result, quantity)
    if cycle is not None and not isinstance(result, MaskedChain):
        raise InputError("only a chain has a cycle to highlight; drop it")
    may_resize = ax is None
    if ax is None:
        require_matplotlib()
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    if isinstance(result, MaskedChain):
        from .network import draw_network  # NetworkX is slow to load, and only this needs it.

        draw_network(ax, result, cycle, may_resize)
    elif isinstance(result, Sweep):
        charts.draw_sweep(
            ax,
            result,
            [key] if key else [*(result.points[0].values or charts.usual_keys(result.points[0]))],
        )
    elif isinstance(result, SweepMap):
        maps.draw_map(ax, result, key or maps.quantities(result)[0])
    elif isinstance(result, FamilyMap):
        charts.draw_family(ax, result)
    elif isinstance(result, CoarserReadings):
        recordings.draw_coarser(ax, result)
    elif not (counts := result if isinstance(result, Jumps) else result.counts).visible:
        recordings.draw_dwells(ax, counts)
    elif isinstance(result, Jumps):
        recordings.draw_jumps(ax, result, None)
    else:
        matrix = np.array(result.fit.likeliest.matrix, dtype=float) if result.fit else None
        recordings.draw_jumps(ax, result._fitted_counts, matrix)
    return ax


def _swept_quantity(result: Drawable, quantity: str) -> str:
    if not isinstance(result, Sweep | SweepMap):
        raise InputError("only a sweep has a quantity to choose; drop it")
    first = result.points[0] if isinstance(result, Sweep) else result.points[0][0]
    known = [*first.values, *charts.STYLES]
    if (key := quantity if quantity in known else str(quantity).replace("-", "_")) not in known:
        raise InputError(f"unknown quantity '{shorten(quantity)}'; use {listing(known)}")
    return key


def new_axes(count: int = 1, rows: int = 1) -> list[Axes]:
    """Axes side by side, `count` in each row, on a figure that needs no screen."""
    from matplotlib.figure import Figure

    figure = Figure((5.5 if count == 1 else 4.2 * count, 0.8 + 3.2 * rows), layout="constrained")
    return list(figure.subplots(rows, count, squeeze=False).flat)


def save(ax: Axes, path: PathLike) -> None:
    from matplotlib import rc_context

    suffix = Path(path).suffix.lower()
    # Without a salt, an SVG file's identifiers are random. The host's value comes back afterwards.
    with written(path) as stream, rc_context({"svg.hashsalt": "maskedmarkov"}):
        cast("Figure", ax.figure).savefig(
            stream, format=suffix[1:], dpi=160, metadata=_FORMATS[suffix]
        )


def save_plots(results: Mapping[str, Drawable], path: PathLike) -> None:
    """Results side by side, each under its title. A sweep over two parameters fills the figure."""
    if isinstance(first := next(iter(results.values())), SweepMap):
        _save_maps(first, path)
        return
    axes = new_axes(len(results))
    for ax, (title, result) in zip(axes, results.items()):
        plot(result, ax).set_title(title, fontsize=10)
    save(axes[0], path)


@default_arithmetic()
def save_network(chain: MaskedChain, cycle: Cycle | None, path: PathLike) -> None:
    """On a page that fits the network."""
    from .network import draw_network

    (ax,) = new_axes()
    draw_network(ax, chain, cycle, may_resize=True)
    save(ax, path)


def _save_maps(sweep: SweepMap, path: PathLike) -> None:
    keys = maps.quantities(sweep)
    axes = new_axes(2, rows=2) if len(keys) == 4 else new_axes(len(keys))
    for ax, key in zip(axes, keys):
        maps.draw_map(ax, sweep, key)
    save(axes[0], path)
