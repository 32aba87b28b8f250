"""Maps of values at points."""

from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, Normalize
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from helpers._inputs import Array, as_floats, as_points, find_lattice, match_rows, positive
from helpers.plots._style import current_axes, literal


def _draw(
    ax: Axes, points: Array, values: Array, dots: bool, size: float | None, **colours: Any
) -> ScalarMappable:
    count = points.shape[1]
    lattice = None if dots else find_lattice(points, most_nodes=4 * count)
    if lattice is None or min(lattice.shape) == 1 or lattice.has_repeats():
        inches = min(ax.bbox.width, ax.bbox.height) / ax.figure.dpi
        area = min(40, 1800 * inches**2 / count) if size is None else positive(size, "size")
        return ax.scatter(points[0], points[1], c=values, s=area, lw=0, **colours)
    (south, west), (dy, dx), (rows, columns) = lattice.origin, lattice.spacing, lattice.shape
    extent = (west - dx / 2, west + dx * (columns - 0.5), south - dy / 2, south + dy * (rows - 0.5))
    return ax.imshow(lattice.fill(values), origin="lower", extent=extent, interpolation="nearest", **colours)


def _layers(values: Any) -> dict[Any, Any]:
    if isinstance(values, Mapping):
        return dict(values)
    if hasattr(values, "columns"):
        return {name: values[name] for name in values.columns}
    return {"": values}


def _in_order_of(coords: Any, layer: Any) -> Array:
    """Return one map's values, matched to the points by their row labels. An image has none."""
    if np.ndim(layer) == 1:
        layer = match_rows(coords=coords, values=layer)[1]
    return as_floats(layer, "values").ravel()


def _scale(layers: list[Array], classes: ArrayLike | None, centred: bool) -> Normalize:
    if classes is not None:
        return BoundaryNorm(as_floats(classes, "classes"), 256, extend="both")
    everything = np.concatenate(layers)
    known = everything[np.isfinite(everything)]
    if known.size == 0:
        raise ValueError("values holds nothing to map.")
    return Normalize(-abs(known).max(), abs(known).max()) if centred else Normalize(known.min(), known.max())


def field_map(
    coords: ArrayLike,
    values: Any,
    *,
    label: str,
    unit: str = "m",
    ax: Any = None,
    classes: ArrayLike | None = None,
    centred: bool = False,
    dots: bool = False,
    size: float | None = None,
    cmap: str | None = None,
) -> list[Axes]:
    """Map values, or several sets of values on one colour scale.

    Points on a regular grid are drawn as touching cells, and others as dots.

    Parameters
    ----------
    coords : array_like of shape (n, 2)
        Planar coordinates.
    values : array_like of shape (n,), or a dict or DataFrame of them
        One map each, under its name.
    label, unit : str
        The text of the colour bar, and the unit of the coordinates.
    ax : Axes or array of Axes, optional
        One per map. By default the current Axes, or a new row of them.
    classes : array_like, optional
        Limits between classes of colour. By default the scale is continuous.
    centred : bool
        Use a diverging scale with 0 in its middle.
    dots : bool
        Draw dots even on a grid.
    size : float, optional
        The area of a dot, in square points. By default it shrinks as the dots get more numerous.
    cmap : str, optional
        A matplotlib colour map.

    Returns
    -------
    list of Axes
        One for each map.
    """
    points = as_points(coords, "coords", 2)[0]
    named = _layers(values)
    layers = [_in_order_of(coords, layer) for layer in named.values()]
    if any(len(layer) != points.shape[1] for layer in layers):
        raise ValueError(f"values needs one number for each of the {points.shape[1]} points.")
    if ax is None and len(layers) > 1:
        width, shape = min(11, 1 + 3.4 * len(layers)), np.ptp(points[1]) / (np.ptp(points[0]) or 1)
        height = 1.1 + min(3.6, 0.9 * shape * (width - 1.4) / len(layers))
        ax = plt.subplots(1, len(layers), figsize=(width, height), sharex=True, sharey=True)[1]
    axes = list(np.ravel(np.array(current_axes(ax), dtype=object)))
    colours = {"norm": _scale(layers, classes, centred), "cmap": cmap or ("RdBu_r" if centred else None)}
    for each, name, layer in zip(axes, named, layers, strict=True):
        drawn = _draw(each, points, layer, dots, size, **colours)
        each.set(
            aspect="equal", title=literal(name), xlabel=literal(f"x ({unit})"), ylabel=literal(f"y ({unit})")
        )
        each.ticklabel_format(style="plain", useOffset=False)
        each.xaxis.set_major_locator(MaxNLocator(3 if np.abs(points[0]).max() >= 1e4 else 4))
        each.yaxis.set_major_locator(MaxNLocator(4))
        if len(each.get_shared_y_axes().get_siblings(each)) > 1:
            each.label_outer()
    axes[0].figure.colorbar(drawn, ax=axes, label=literal(label), shrink=0.85)
    return axes
