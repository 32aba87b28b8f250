"""A map as a figure: large, and in the shape of its field."""

import math
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from helpers._inputs import Array, one_of
from helpers.mapper._map import FieldMap

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# In inches: the most that the maps may fill, and what the ticks and labels of one panel take.
_ROOM = np.array([8.0, 7.0])
_MARGIN = np.array([0.6, 0.55])
_MOST_PANELS = 6
_MOST_DOTS = 1500
_CHANCE_CLASSES = [0, 5, 20, 40, 60, 80, 95, 100]


def _windows(outline: shapely.Geometry) -> tuple[Array, Array]:
    """Return the centres and the common size of the views: distant parts, or the sections of a strip."""
    parts = shapely.get_parts(outline)
    if (
        1 < len(parts) <= _MOST_PANELS
        and shapely.area(shapely.envelope(parts)).sum() < outline.envelope.area / 5
    ):
        corners = np.array(sorted(shapely.bounds(parts).tolist())).reshape(-1, 2, 2)
        return corners.mean(axis=1), np.ptp(corners, axis=1).max(axis=0)
    low, high = np.reshape(outline.bounds, (2, 2))
    size = high - low
    count = min(round(math.sqrt(size.max() / size.min() / 3)), _MOST_PANELS)
    step = np.where(size == size.max(), size / count, 0)
    size = np.where(step > 0, step, size)
    return low + size / 2 + np.outer(np.arange(count), step), size


def _arrangement(panels: int, size: Array) -> tuple[Array, Array]:
    """Return the columns and rows that draw the panels largest, and the inches of one panel."""
    shapes = np.array(
        [(columns, panels // columns) for columns in range(1, panels + 1) if not panels % columns]
    )
    scales = ((_ROOM - (shapes - 1) * _MARGIN) / shapes / size).min(axis=1)
    return shapes[scales.argmax()], scales.max() * size


def _layer(made: FieldMap, layer: str, unit: str) -> tuple[dict[str, Array], dict[str, Any], str, str]:
    """Return the maps by heading, their colours, the label of the colour bar, and the title."""
    from matplotlib.colors import BoundaryNorm, Normalize

    name, found = made.samples.name, made.prediction
    if made.samples.trials is not None:
        name = f"proportion {name}"
    label = f"{name} ({unit})" if unit else name
    if layer == "chance":
        if made.chance is None:
            raise ValueError("The map of chances needs a threshold. Give one to make_map.")
        above = f"above {made.threshold:g} {unit}".strip()
        colours = {"cmap": "RdBu_r", "norm": BoundaryNorm(_CHANCE_CLASSES, 256)}
        return (
            {"": 100 * made.chance},
            colours,
            f"chance of being {above} (%)",
            f"{name}: where a new sample would be {above}",
        )
    if layer == "limits":
        maps = {"lower limit": found.lower, "upper limit": found.upper}
        colours = {"cmap": "viridis", "norm": Normalize(found.lower.min(), found.upper.max())}
        return maps, colours, label, f"{name}: the 95 % limits for a new sample"
    # Stretched over its own range alone, a nearly flat map would look as patchy as any other.
    ends = [*np.quantile(made.surface.values, [0.1, 0.9]), found.estimate.min(), found.estimate.max()]
    colours = {"cmap": "viridis", "norm": Normalize(min(ends), max(ends))}
    return (
        {"": found.estimate},
        colours,
        label,
        f"{name}: the estimate from {len(made.samples.values):,} samples",
    )


def _draw_cells(ax: "Axes", made: FieldMap, values: Array, colours: dict[str, Any]) -> Any:
    grid = made.grid
    (west, south), (height, width) = grid.corner, np.multiply(grid.inside.shape, grid.cell)
    extent = (west, west + width, south, south + height)
    for ring in shapely.get_rings(shapely.get_parts(made.samples.outline)):
        ax.plot(*shapely.get_coordinates(ring).T, color="0.3", lw=0.8)
    return ax.imshow(grid.raster(values), origin="lower", extent=extent, interpolation="nearest", **colours)


def _draw_places(ax: "Axes", made: FieldMap, with_next: bool) -> None:
    coords = made.samples.coords
    if len(coords) <= _MOST_DOTS:
        area = min(14, 2500 / len(coords))
        ax.scatter(*coords.T, s=area, color="black", edgecolors="white", lw=area / 30, label="samples")
    if with_next and len(made.next_samples):
        look = {"facecolors": "white", "edgecolors": "black", "zorder": 3}
        ax.scatter(*made.next_samples.T, s=150, label="where to sample next, in order of use", **look)
        for rank, (x, y) in enumerate(made.next_samples, start=1):
            ax.text(x, y, str(rank), size=7, ha="center", va="center_baseline", clip_on=True, zorder=4)


def draw_map(made: FieldMap, layer: str = "estimate", *, unit: str = "", data: str = "yours") -> "Figure":
    """Draw one layer of a map in a new figure, with the sentence on how far to trust it.

    Distant groups get a panel each, and a long thin field is cut into sections, all at one scale.

    Parameters
    ----------
    made : FieldMap
        From `make_map`.
    layer : {"estimate", "limits", "chance"}
        The lower and upper limits share their colours. The next samples are marked on the chance of
        exceeding the threshold, or on the estimate if there is no threshold.
    unit : str
        The unit of the values.
    data : str
        The kind of data, as for `plots.title`.

    Returns
    -------
    matplotlib.figure.Figure
    """
    # Computing a map must not load matplotlib.
    import matplotlib.pyplot as plt

    from helpers import plots

    one_of(layer, ("estimate", "limits", "chance"), "layer")
    maps, colours, label, title = _layer(made, layer, unit)
    centres, size = _windows(made.samples.outline)
    size = size + max(0.03 * size.min(), made.grid.cell)
    shape, inches = _arrangement(len(maps) * len(centres), size)
    width, height = shape * (inches + _MARGIN)
    bar_below = width > 1.3 * height
    figure_size = (max(width + (0.3 if bar_below else 1.4), 5.5), height + (1.9 if bar_below else 1.2))
    figure, axes = plt.subplots(shape[1], shape[0], figsize=figure_size, layout="compressed", squeeze=False)

    panels = [(heading, values, centre) for heading, values in maps.items() for centre in centres]
    for ax, (heading, values, centre) in zip(axes.flat, panels, strict=True):
        image = _draw_cells(ax, made, values, colours)
        _draw_places(ax, made, with_next=layer == ("estimate" if made.chance is None else "chance"))
        xlim, ylim = np.transpose([centre - size / 2, centre + size / 2])
        ax.set(xlim=xlim, ylim=ylim, aspect="equal", title=heading)
        ax.ticklabel_format(style="plain", useOffset=False)
        ax.locator_params(axis="x", nbins=max(1, min(6, int(inches[0]))))
        ax.locator_params(axis="y", nbins=max(2, min(6, int(1.5 * inches[1]))))
    plt.setp(axes[-1], xlabel="east (m)")
    plt.setp(axes[:, 0], ylabel="north (m)")
    bar = figure.colorbar(image, ax=axes, location="bottom" if bar_below else "right", shrink=0.7, aspect=30)
    bar.set_label(label, parse_math=False)
    system = made.samples.crs or "local coordinates"
    caption = f"{made.surface.trust} Cells of {made.grid.cell:g} m, in {system}."
    handles, names = ax.get_legend_handles_labels()
    figure.legend(
        handles,
        names,
        loc="outside lower center",
        ncols=2,
        frameon=False,
        title=textwrap.fill(caption.replace(" %", "\N{NO-BREAK SPACE}%"), int(13 * figure.get_figwidth())),
        title_fontsize=9,
    )
    plots.title(title, data=data, figure=figure)
    return figure
