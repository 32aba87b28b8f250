"""From prepared samples to everything that a map shows and exports."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from helpers._inputs import Array, whole
from helpers._results import Result
from helpers.mapper._field import Grid, lay_grid
from helpers.mapper._prediction import Prediction
from helpers.mapper._samples import Samples
from helpers.mapper._surface import Surface, fit_surface
from helpers.mapper._wording import in_metres
from helpers.mapper._zones import ZoneMean

LIKELY, UNLIKELY = 0.8, 0.2


@dataclass(frozen=True, repr=False, eq=False)
class FieldMap(Result):
    """The result of `make_map`.

    Attributes
    ----------
    samples : Samples
        What was mapped.
    surface : Surface
        The fit.
    grid : Grid
        The cells.
    prediction : Prediction
        The estimate and the limits for a new sample, in each cell.
    mean : ZoneMean
        The mean over the field.
    threshold : float or None
        The threshold, if one was given.
    chance : ndarray of shape (m,) or None
        The chance that a new sample in each cell is above it.
    next_samples : ndarray of shape (k, 2)
        Where more samples would help most, the most useful first.
    """

    samples: Samples
    surface: Surface
    grid: Grid
    prediction: Prediction
    mean: ZoneMean
    threshold: float | None
    chance: Array | None
    next_samples: Array

    def summary(self, unit: str = "") -> list[str]:
        """Return, as plain text, how far to trust the map, its answers, and what the fit found."""
        unit = f" {unit}" if unit else ""
        decimals = max(0, 1 - math.floor(math.log10(self.mean.standard_error or 1)))
        middle, low, high = (
            f"{x:,.{decimals}f}" for x in (self.mean.estimate, self.mean.lower, self.mean.upper)
        )
        answers = [f"The field's mean is {middle}{unit} (95 % limits {low} to {high})."]
        if self.chance is not None:
            shares = 100 * np.mean([self.chance, self.chance >= LIKELY, self.chance <= UNLIKELY], axis=1)
            answers.append(
                f"About {shares[0]:.0f} % of new samples would be above {self.threshold:g}{unit}. That is "
                f"likely (80 % or more) on {shares[1]:.0f} % of the field, and unlikely (20 % or less) on "
                f"{shares[2]:.0f} %."
            )
        return [self.surface.trust, *answers, in_metres(self.surface.description)]

    def to_frame(self) -> pd.DataFrame:
        """Return one row per cell."""
        table = self.prediction.to_frame()
        return table if self.chance is None else table.assign(chance=self.chance)

    def _heading(self) -> str:
        return self.surface.trust


def _fitted_to(surface: Surface, samples: Samples) -> bool:
    values = samples.values if samples.trials is None else samples.values / samples.trials
    return np.array_equal(surface.coords, samples.coords) and np.allclose(surface.values, values, atol=0)


def make_map(
    samples: Samples,
    *,
    threshold: float | None = None,
    cell: float | None = None,
    more: int = 10,
    surface: Surface | None = None,
) -> FieldMap:
    """Map prepared samples over their field, ready for `draw_map` and `surface_files`.

    Parameters
    ----------
    samples : Samples
        From `prepare_samples`.
    threshold : float, optional
        Also map the chance that a new sample is above it, and aim the next samples at that question.
    cell : float, optional
        The side of a cell, as for `lay_grid`.
    more : int
        How many next samples to suggest. It may be 0.
    surface : Surface, optional
        An earlier `fit_surface` of these samples, to save fitting them again.

    Returns
    -------
    FieldMap
    """
    grid, more = lay_grid(samples.outline, cell), whole(more, "more", minimum=0)
    if surface is None:
        surface = fit_surface(samples.coords, samples.values, samples.trials)
    elif not _fitted_to(surface, samples):
        raise ValueError("surface was fitted to other samples. Leave it out, to fit these.")
    prediction = surface.predict(grid.points)
    chance = None if threshold is None else prediction.exceeds(threshold)
    places = surface.next_samples(samples.outline, more, threshold) if more else np.empty((0, 2))
    return FieldMap(
        samples, surface, grid, prediction, surface.mean(samples.outline), threshold, chance, places
    )
