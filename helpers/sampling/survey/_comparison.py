"""Try layouts on fields where every plant is known."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from helpers._inputs import Array, Seed, as_pandas, column, refuse_rows, whole
from helpers.sampling.survey._estimators import confidence_limits
from helpers.sampling.survey._layout import Layout

_WALKS_MEASURED = 25


def _census_table(censuses: Any, layout: Layout) -> Array:
    plants = np.count_nonzero(layout.field._lattice >= 0)
    table = []
    for name, census in censuses.items():
        table.append(column(census, f"Census {name!r}"))
        refuse_rows(np.isnan(table[-1]), census, f"Census {name!r}", "every plant needs a value")
        if table[-1].size != plants:
            raise ValueError(
                f"Census {name!r} has {table[-1].size} values. Give one for each of {plants} plants."
            )
    return np.array(table)


def _scores(layouts: list[Layout], censuses: Any, confidence: float) -> pd.DataFrame:
    table = _census_table(censuses, layouts[0])
    found, skewed = [], []
    for layout in layouts:
        scheme, values = layout._drawn_scheme, table[:, layout.field._positions(layout._drawn)]
        found.append([*scheme.moments(values), scheme.satterthwaite_df(values)])
        skewed.append(scheme.skewed & (values.min(axis=1) >= 0))
    means, ses, df = np.swapaxes(found, 0, 1)
    truth = table.mean(axis=1)
    errors, rounding = means - truth, 1e-9 * np.abs(means)
    lower, upper = confidence_limits(means, ses, df, confidence, skewed=np.array(skewed))
    scores = {
        "mean": truth,
        "bias": errors.mean(axis=0),
        "rmse": np.sqrt(np.mean(errors**2, axis=0)),
        "se": np.sqrt(np.mean(ses**2, axis=0)),
        "coverage": np.mean((lower - rounding <= truth) & (truth <= upper + rounding), axis=0),
        "n": np.mean([len(one) for one in layouts]),
        "length": np.mean([one.length for one in layouts[:_WALKS_MEASURED]]),
    }
    return pd.DataFrame(scores, list(censuses))


def compare_layouts(
    layouts: Mapping[str, Callable[..., Layout]],
    censuses: Any,
    *,
    runs: int = 400,
    confidence: float = 0.95,
    seed: Seed = None,
) -> pd.DataFrame:
    """Repeat each layout many times on fields where every plant is known, and score its estimates.

    Parameters
    ----------
    layouts : mapping
        By name, a function that takes ``seed=`` and returns a layout of a field with plants, such as
        ``partial(systematic, field, 36)``.
    censuses : mapping or DataFrame
        By name, the value of every plant, in the order of ``field.plants``.
    runs : int
        How many times each layout is drawn.
    confidence : float
        The level of the interval that `Layout.estimate` gives.
    seed : int or Generator, optional
        The source of randomness.

    Returns
    -------
    DataFrame
        One row per layout and census: the true ``mean``; the ``bias`` and root mean squared error ``rmse`` of
        the estimates; ``se``, the root mean square of the standard errors that they report; the ``coverage``
        of the interval; the mean number of units ``n``; and the mean ``length`` of the first 25 walks, in
        metres.
    """
    runs, rng = whole(runs, "runs", minimum=2), np.random.default_rng(seed)
    if not isinstance(layouts, Mapping) or not layouts or not all(map(callable, layouts.values())):
        raise ValueError("layouts must map each name to a function, such as partial(systematic, field, 36).")
    censuses = censuses if isinstance(censuses, Mapping) else as_pandas(censuses)
    if not isinstance(censuses, Mapping | pd.DataFrame) or not len(censuses):
        raise ValueError("censuses must map each name to the values of all plants.")
    scores = {
        name: _scores([make(seed=rng) for _ in range(runs)], censuses, confidence)
        for name, make in layouts.items()
    }
    return pd.concat(scores, names=["layout", "census"])
