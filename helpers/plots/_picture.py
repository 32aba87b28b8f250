"""A figure as a picture, for a widget or a page."""

import io
from collections.abc import Callable
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.figure import Figure


def render_png(draw: Callable[..., object], **values: Any) -> bytes:
    """Call a function that draws one figure, and leave no figure open.

    Parameters
    ----------
    draw : callable
        Draws on the current figure, or returns its own.
    **values
        Its arguments.

    Returns
    -------
    bytes
        The figure as a PNG file.
    """
    already_open = set(plt.get_fignums())
    try:
        plt.figure()
        drawn = draw(**values)
        picture = io.BytesIO()
        figure = drawn if isinstance(drawn, Figure) else plt.gcf()
        title = {"Title": figure.get_suptitle()}
        figure.savefig(picture, format="png", metadata=title, pil_kwargs={"compress_level": 3})
        return picture.getvalue()
    finally:
        for number in set(plt.get_fignums()) - already_open:
            plt.close(number)
