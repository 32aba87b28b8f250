"""Variograms, correlograms and correlation circles."""

import itertools
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from helpers._inputs import Array, match_names
from helpers.plots._style import current_axes, literal
from helpers.spatial import Components, Model, Variogram


def _distances(empirical: Variogram) -> Array:
    # Starting just off zero shows the nugget as the curve's intercept.
    return np.linspace(1e-9, 1, 200) * empirical.edges[-1]


def _points(ax: Axes, empirical: Variogram, gamma: Array, **style: Any) -> Any:
    trusted = empirical.reliable
    (dots,) = ax.plot(empirical.distance[trusted], gamma[trusted], "o", **style)
    hollow: dict[str, Any] = style | {"color": dots.get_color(), "markerfacecolor": "white", "label": None}
    ax.plot(empirical.distance[~trusted], gamma[~trusted], "o", **hollow)
    return dots.get_color()


def variogram(
    empirical: Variogram,
    model: Model | None = None,
    *,
    unit: str = "m",
    value_unit: str = "",
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw an experimental variogram, with flagged lags hollow, and a model through it.

    Replicates, if there are any, are a diamond at distance 0.

    Parameters
    ----------
    empirical : Variogram
        Of one variable.
    model : Model, optional
        Drawn along the variogram's direction.
    unit, value_unit : str
        The units of the coordinates and of the values.
    label : str, optional
        An entry for the legend.
    ax : Axes, optional
        The current Axes by default.

    Returns
    -------
    Axes
        The one drawn on.
    """
    if not isinstance(empirical, Variogram):
        raise ValueError("empirical must be one result of variogram. Draw several directions one at a time.")
    if empirical.gamma.size != len(empirical.distance):
        raise ValueError("This variogram has several variables. Draw it with plots.variogram_matrix.")
    ax = current_axes(ax)
    colour = _points(ax, empirical, empirical.gamma.ravel(), label=None if label is None else literal(label))
    if np.any(empirical.replicate_pairs):
        ax.plot([0], np.ravel(empirical.replicate_gamma), "D", color=colour, clip_on=False)
    if model is not None:
        ax.plot(
            _distances(empirical), model.gamma(_distances(empirical), empirical.azimuth).ravel(), color=colour
        )
    ax.update_datalim([(0, 0)])
    ax.autoscale()
    squared = f"({value_unit})²" if value_unit else ""
    ax.set(xlim=(0, None), ylim=(0, None))
    ax.set(xlabel=literal(f"distance h ({unit})"), ylabel=literal(f"semivariance γ {squared}".strip()))
    if label is not None:
        ax.legend()
    return ax


def variogram_matrix(empirical: Variogram, model: Model | None = None, *, unit: str = "m") -> Array:
    """Draw direct and cross-variograms as the lower triangle of a new figure.

    With a model, dashed lines bound each cross-variogram by the hull of perfect correlation,
    ``± Σ sqrt(b_ii b_jj) g(h)``, summed over the structures.

    Parameters
    ----------
    empirical : Variogram
        Of several variables.
    model : Model, optional
        With matrices as sills.
    unit : str
        The unit of the coordinates.

    Returns
    -------
    ndarray of Axes
        Of shape ``(p, p)``, with None above the diagonal.
    """
    if empirical.names is None:
        raise ValueError("This variogram has one variable. Draw it with plots.variogram.")
    p, h = len(empirical.names), _distances(empirical)
    figure = plt.figure(figsize=(min(10, 3.2 * p), min(8, 0.8 + 2 * p)))
    axes = np.full((p, p), None, dtype=object)
    parts = []
    if model is not None:
        order = match_names(model.names, empirical.names, "The model", "the variogram")
        parts = [part.gamma(h, empirical.azimuth)[:, order][:, :, order] for part in model.structures]
    for j, i in itertools.combinations_with_replacement(range(p), 2):
        ax = axes[i, j] = figure.add_subplot(p, p, i * p + j + 1)
        colour = _points(
            ax, empirical, empirical.gamma[:, i, j], color="C0" if i == j else "C1", markersize=3.5
        )
        ax.axhline(0, color="C6", lw=0.6)
        if parts:
            ax.plot(h, sum(part[:, i, j] for part in parts), color=colour)
        if parts and i != j:
            hull = np.sum([np.sqrt(part[:, i, i] * part[:, j, j]) for part in parts], axis=0)
            ax.plot(h, hull, h, -hull, color="C6", ls="--", lw=0.8)
        ax.set_title(literal(" × ".join(dict.fromkeys([empirical.names[j], empirical.names[i]]))), fontsize=9)
        ax.set(
            xlim=(0, h[-1]), xlabel=literal(f"h ({unit})") if i == p - 1 else "", ylabel="γ" if j == 0 else ""
        )
        ax.tick_params(labelbottom=i == p - 1, labelsize=8)
    return axes


def correlogram(table: pd.DataFrame, *, unit: str = "m", ax: Axes | None = None) -> Axes:
    """Draw a correlogram over the band in which independent values would stay.

    Parameters
    ----------
    table : DataFrame
        A result of `helpers.spatial.correlogram`.
    unit : str
        The unit of the coordinates.
    ax : Axes, optional
        The current Axes by default.

    Returns
    -------
    Axes
        The one drawn on.
    """
    ax, table = current_axes(ax), table.dropna()
    ax.fill_between(table["distance"], table["low"], table["high"], color="0.85", label="if independent")
    ax.plot(table["distance"], table["correlation"], "o-", label="observed")
    ax.set(xlim=(0, None), xlabel=literal(f"distance h ({unit})"), ylabel="correlation ρ")
    ax.legend()
    return ax


def _spread(heights: Array, gap: float) -> Array:
    """Move labels apart vertically, as little as keeps them from touching."""
    order, moved = np.argsort(heights), heights.copy()
    for below, above in itertools.pairwise(order):
        moved[above] = max(moved[above], moved[below] + gap)
    return moved - (moved - heights).sum() / max(len(heights), 1)


def correlation_circle(components: Components, *, heading: str = "", ax: Axes | None = None) -> Axes:
    """Place each variable by its correlations with the first two factors.

    Near the circle, variables side by side are correlated, opposite ones are negatively correlated, and those
    at a right angle are uncorrelated. Near the centre, the two factors say little of a variable.

    Parameters
    ----------
    components : Components
        A result of `helpers.spatial.principal_components`.
    heading : str
        The title of the Axes.
    ax : Axes, optional
        The current Axes by default.

    Returns
    -------
    Axes
        The one drawn on.
    """
    if components.correlations.shape[1] < 2:
        raise ValueError("A correlation circle needs two factors.")
    ax, (x, y) = current_axes(ax), components.correlations[:, :2].T
    ax.add_patch(Circle((0, 0), 1, fill=False, color="0.6"))
    heights = y.copy()
    for side in (x < 0, x >= 0):
        heights[side] = _spread(y[side], gap=0.17)
    for at, name in enumerate(components.names):
        ax.plot([0, x[at]], [0, y[at]], "-o", color=f"C{at}", markevery=[1], markersize=4, lw=1)
        place, align = (x[at] + np.copysign(0.07, x[at]), heights[at]), "left" if x[at] >= 0 else "right"
        ax.text(*place, literal(name), ha=align, va="center", fontsize=8.5, color=f"C{at}", in_layout=False)
    first, second = (f"factor {at + 1} ({100 * components.explained[at]:.0f} %)" for at in range(2))
    ax.set(xlim=(-1.5, 1.5), ylim=(-1.25, 1.25), xticks=[-1, 0, 1], yticks=[-1, 0, 1], aspect="equal")
    ax.set(xlabel=first, ylabel=second, title=literal(heading))
    return ax
