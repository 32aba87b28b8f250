"""Maps of fields and of the layouts that sample them."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.transforms import Affine2D
from numpy.typing import ArrayLike

from helpers._inputs import as_floats
from helpers.plots._style import current_axes, literal
from helpers.sampling.survey import Field, Layout

__all__ = ["census", "layout", "scorecard"]

MARKERS = "os^DvPX"
_MOST_PLANTS_DRAWN = 3000


def area_patch(area: Any, **style: Any) -> PathPatch:
    """Return a shapely area, with its holes, as a patch."""
    rings = shapely.get_rings(shapely.get_parts(shapely.normalize(area)))
    return PathPatch(Path.make_compound_path(*(Path(ring.coords, closed=True) for ring in rings)), **style)


def _field(field: Field, ax: Axes) -> None:
    if field.margin:
        ax.add_patch(area_patch(field.shape.difference(field.region), facecolor="0.9", edgecolor="none"))
    ax.add_patch(area_patch(field.shape, facecolor="none", edgecolor="0.2"))
    if field.plants is not None and len(field.plants) <= _MOST_PLANTS_DRAWN:
        ax.plot(*field.plants.T, ".", color="0.75", markersize=2)
    ax.plot(*field.gate, "*", color="black", markersize=9, clip_on=False, zorder=4)
    ax.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")


def layout(
    layout: Layout, *, numbers: bool = False, walk: bool = True, legend: bool = True, ax: Axes | None = None
) -> Axes:
    """Map a layout: the field, its margin in grey, the points, and the walk from the gate (a star).

    Parameters
    ----------
    layout : Layout
        What to draw.
    numbers : bool
        Write each point's number beside it.
    walk : bool
        Draw the walk.
    legend : bool
        Name the strata, if there are any.
    ax : Axes, optional
        The current Axes by default.

    Returns
    -------
    Axes
        The Axes drawn on.
    """
    ax = current_axes(ax)
    _field(layout.field, ax)
    if walk:
        ax.plot(*layout.route.T, color="0.55", linewidth=0.8)
    strata = layout.groups if layout.scheme.stratified else None
    if strata is None:
        ax.plot(*layout.points.T, "o", color="C0", markersize=4)
    else:
        names = np.unique(strata)
        marks = [
            ax.plot(*layout.points[strata == name].T, MARKERS[i % 7], color=f"C{i % 7}", markersize=4)[0]
            for i, name in enumerate(names)
        ]
        if legend:
            # Named afterwards, since matplotlib 3.9 drops a label that begins with an underscore.
            key = ax.legend(marks, [" "] * len(marks), loc="upper left", bbox_to_anchor=(1, 1))
            for text, name in zip(key.get_texts(), names, strict=True):
                text.set_text(literal(name))
    for number, point in enumerate(layout.points if numbers else (), 1):
        label = ax.annotate(str(number), point, xytext=(2, 3), textcoords="offset points", fontsize=7)
        label.set_in_layout(False)
    ax.ticklabel_format(useOffset=False, style="plain")
    return ax


def census(field: Field, values: ArrayLike, *, ax: Axes | None = None, **style: Any) -> AxesImage:
    """Map one value per plant of a field, and return the image for a colour bar.

    Parameters
    ----------
    field : Field
        A field with plants.
    values : array-like
        The value of each of ``field.plants``.
    ax : Axes, optional
        The current Axes by default.
    **style
        Passed to ``imshow``, such as ``vmax`` and ``cmap``.

    Returns
    -------
    AxesImage
        The picture, turned with the rows.
    """
    if field.plants is None:
        raise ValueError("This field has no plants. Make it with Field.rows, or give a planting.")
    values = as_floats(values, "values")
    if values.shape != (len(field.plants),):
        raise ValueError(f"values must give one number for each of the {len(field.plants)} plants.")
    ax, frame = current_axes(ax), field.frame
    counts = np.rint(frame.sides / field.planting).astype(int)
    row, rank = (frame.shares(field.plants) * counts).astype(int).T
    picture = np.full(counts[::-1], np.nan)
    picture[rank, row] = values
    image = ax.imshow(picture, origin="lower", extent=(0, 1, 0, 1), interpolation="nearest", **style)
    image.set_transform(Affine2D.from_values(*frame.axes.ravel(), *frame.origin) + ax.transData)
    west, south, east, north = field.shape.bounds
    ax.set(xlabel="x (m)", ylabel="y (m)", xlim=(west, east), ylim=(south, north))
    return image


def scorecard(table: pd.DataFrame, badness: ArrayLike, label: str, *, ax: Axes | None = None) -> Axes:
    """Draw a table of whole numbers in which the worse cells are darker.

    Parameters
    ----------
    table : DataFrame
        The numbers to write.
    badness : array-like
        For each cell, from 0 (white) to 1 (darkest).
    label : str
        What the numbers are.
    ax : Axes, optional
        The current Axes by default.

    Returns
    -------
    Axes
        The Axes drawn on.
    """
    ax = current_axes(ax)
    ax.imshow(
        np.clip(np.asarray(badness, dtype=float), 0, 1), cmap="Oranges", vmin=0, vmax=1.6, aspect="auto"
    )
    for (row, column), value in np.ndenumerate(table.to_numpy()):
        ax.text(column, row, f"{value:z.0f}", ha="center", va="center", fontsize=9).set_in_layout(False)
    ax.set_xticks(range(table.shape[1]), [literal(name) for name in table.columns], fontsize=9)
    ax.set_yticks(range(len(table)), [literal(name) for name in table.index])
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    ax.set_title(literal(label))
    return ax
