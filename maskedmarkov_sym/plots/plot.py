"""Draw any result, on an Axes or into a file."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis.inferred_bounds import Inference
from ..analysis.sweep import Sweep
from ..errors import InputError, shorten
from ..files.streams import PathLike, require_writable, written
from ..fit.family_map import FamilyMap
from ..model.chain import MaskedChain
from ..recordings.counts import Jumps
from . import charts
from .network import network

_FORMATS = {".pdf": {"CreationDate": None}, ".png": {}, ".svg": {"Date": None}}


def require_matplotlib() -> None:
    if find_spec("matplotlib") is None:
        raise InputError("plots need Matplotlib; install it with: python -m pip install matplotlib")


def require_picture(path: PathLike) -> None:
    require_matplotlib()
    if Path(path).suffix.lower() not in _FORMATS:
        raise InputError(
            f"cannot tell the format of '{shorten(path)}'; end it in .pdf, .png or .svg"
        )
    require_writable(path)


def plot(result: Any, ax: Any = None) -> Any:
    """Draw on a Matplotlib Axes, or on a new one, and return it.

    A chain gives its network and currents; a sweep its curves; jump counts or an inference the
    measured against the fitted jump probabilities; and a `family_map` ΔΣ_fit over the family.
    """
    if not isinstance(result, MaskedChain | Sweep | Jumps | Inference | FamilyMap):
        raise InputError(
            "plot() takes a chain, or what sweep, count_jumps, infer or family_map gives"
        )
    if ax is None:
        require_matplotlib()
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    if isinstance(result, MaskedChain):
        network(ax, result)
    elif isinstance(result, Sweep):
        charts.curves(ax, result)
    elif isinstance(result, FamilyMap):
        charts.family(ax, result)
    elif isinstance(result, Jumps):
        charts.jumps(ax, result, None)
    else:
        matrix = np.array(result.fit.likeliest.matrix, dtype=float) if result.fit else None
        charts.jumps(ax, result.counts, matrix)
    return ax


def new_axes(count: int = 1) -> list[Any]:
    """Side by side on a figure that needs no screen."""
    from matplotlib.figure import Figure

    figure = Figure((5.5 if count == 1 else 4.2 * count, 4), layout="constrained")
    return list(figure.subplots(1, count, squeeze=False)[0])


def save(ax: Any, path: PathLike) -> None:
    suffix = Path(path).suffix.lower()
    with written(path) as stream:
        ax.figure.savefig(stream, format=suffix[1:], dpi=160, metadata=_FORMATS[suffix])


def save_plots(results: dict[str, Any], path: PathLike) -> None:
    """Results side by side, each under its title."""
    axes = new_axes(len(results))
    for ax, (title, result) in zip(axes, results.items()):
        plot(result, ax).set_title(title, fontsize=10)
    save(axes[0], path)
