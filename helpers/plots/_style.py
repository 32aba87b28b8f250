"""The one figure style of the collection."""

import textwrap

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from helpers._provenance import data_label

# Okabe and Ito's palette stays readable with colour blindness: use it as "C0" to "C6".
_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555"]
_CHARACTERS_PER_INCH = 11


def use_style() -> None:
    """Set matplotlib's defaults to the collection's style."""
    plt.rcParams.update(
        {
            "axes.prop_cycle": cycler(color=_COLOURS),
            "axes.spines.right": False,
            "axes.spines.top": False,
            "axes.titlesize": 10,
            "figure.constrained_layout.use": True,
            "figure.dpi": 90,
            "figure.figsize": (6.5, 3.8),
            "font.size": 10,
            "image.cmap": "viridis",
            "legend.fontsize": 9,
            "legend.frameon": False,
            "lines.markersize": 5,
        }
    )


def current_axes(ax: Axes | None) -> Axes:
    """Return ``ax``, or the current Axes if none is given."""
    return plt.gca() if ax is None else ax


def literal(text: object) -> str:
    """Escape a user's text, so that matplotlib does not read ``$x$`` as a formula."""
    return str(text).replace("$", r"\$")


def title(text: str, *, data: str, figure: Figure | None = None) -> None:
    """Give a figure a title that says what to see and which kind of data it shows.

    Parameters
    ----------
    text : str
        What to see. It is shown as typed, never read as a formula.
    data : {"published", "public", "simulated", "formula", "yours"}
        The kind of data, or several kinds joined by ``+``.
    figure : Figure, optional
        The current figure by default.
    """
    figure = plt.gcf() if figure is None else figure
    label = f"({data_label(data)})".replace(" ", "\N{NO-BREAK SPACE}")
    wrapped = textwrap.fill(f"{text} {label}", int(_CHARACTERS_PER_INCH * figure.get_figwidth()))
    figure.suptitle(literal(wrapped), fontsize=11)
