"""Draw any result, on an Axes or into a file."""

from __future__ import annotations

from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np

from ..analysis.infer_result import Inference
from ..analysis.sweep import Sweep
from ..errors import InputError, shorten
from ..files.streams import PathLike, require_writable, written
from ..fit.family_map import FamilyMap
from ..model.chain import MaskedChain
from ..recordings.counts import Jumps
from . import charts
from .network import draw_network

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Drawable = MaskedChain | Sweep | Jumps | Inference | FamilyMap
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


def plot(result: Drawable, ax: Axes | None = None) -> Axes:
    """Draw a chain or a result, in the manner of Ehrich (2021), Figs. 5, 8 and 9.

    Parameters
    ----------
    result
        A chain gives its network and currents, and a `sweep` its curves. Jump counts give the
        measured jump probabilities, and an inference adds the fitted ones. A `family_map` gives
        ΔΣ_fit over the family.
    ax
        The Matplotlib Axes to draw on. By default a new figure is made.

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
    """
    if not isinstance(result, Drawable):
        raise InputError(
            "plot() takes a chain, or what sweep, count_jumps, infer or family_map gives"
        )
    if ax is None:
        require_matplotlib()
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    if isinstance(result, MaskedChain):
        draw_network(ax, result)
    elif isinstance(result, Sweep):
        charts.draw_sweep(ax, result)
    elif isinstance(result, FamilyMap):
        charts.draw_family(ax, result)
    elif isinstance(result, Jumps):
        charts.draw_jumps(ax, result, None)
    else:
        matrix = np.array(result.fit.likeliest.matrix, dtype=float) if result.fit else None
        charts.draw_jumps(ax, result.counts, matrix)
    return ax


def new_axes(count: int = 1) -> list[Axes]:
    """Axes side by side, on a figure that needs no screen."""
    from matplotlib.figure import Figure

    figure = Figure((5.5 if count == 1 else 4.2 * count, 4), layout="constrained")
    return list(figure.subplots(1, count, squeeze=False)[0])


def save(ax: Axes, path: PathLike) -> None:
    suffix = Path(path).suffix.lower()
    with written(path) as stream:
        cast("Figure", ax.figure).savefig(
            stream, format=suffix[1:], dpi=160, metadata=_FORMATS[suffix]
        )


def save_plots(results: Mapping[str, Drawable], path: PathLike) -> None:
    """Results side by side, each under its title."""
    axes = new_axes(len(results))
    for ax, (title, result) in zip(axes, results.items()):
        plot(result, ax).set_title(title, fontsize=10)
    save(axes[0], path)
