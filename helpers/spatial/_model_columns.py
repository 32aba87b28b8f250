"""A model and the named columns of a sample: remembering them, and following their order."""

import copy
from typing import Any

import numpy as np

from helpers._inputs import Sample, as_names, has_named_axes, match_names
from helpers.spatial._models import Model, Sum, as_model


def _for_variables(model: Model, names: tuple[str, ...] | None) -> Model:
    """Return a model whose matrices follow the order of the named columns of values."""
    names = as_names(names)
    if names is None or model.names in (None, names) or len(names) != model._n_variables:
        return model
    first, *others = model.structures
    # The first part settles the order, and the sum brings the others into line.
    order = match_names(model.names, names, "The model", "values")
    matched = tuple(np.array(model.names, dtype=object)[order])
    return Sum((first._reordered(matched, "The model", "values"), *others))


def for_sample(model: Any, sample: Sample) -> Model:
    """Check a model against the columns of a sample, and follow their order."""
    axes = getattr(as_model(model), "axes", None)
    turned = axes and sample.axes == axes[::-1] != axes
    if turned and not has_named_axes(axes) and any(part.ratio < 1 for part in model.structures):
        raise ValueError(
            f"The model's azimuth was fitted to the coordinates {', '.join(axes or ())}, in that order. "
            "Give coords in the same order."
        )
    return _for_variables(model, sample.names)


def labelled_like(model: Sum, sample: Sample) -> Sum:
    """Return a fitted model that remembers the columns that it was fitted to."""
    parts = model.parts
    if names := as_names(sample.names):
        parts = tuple(copy.copy(part) for part in parts)
        for part in parts:
            object.__setattr__(part, "names", names)
    return Sum(parts, model.note, sample.axes)
