"""The automatic map: from samples to a surface that answers questions."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike
from tqdm import tqdm

from helpers._inputs import (
    Array,
    Sample,
    as_floats,
    match_rows,
    polygon,
    read_polygons,
    read_single,
    read_targets,
    successes_and_trials,
    warn,
    whole,
)
from helpers._results import Result
from helpers.mapper._averaging import average_models
from helpers.mapper._check import check_map
from helpers.mapper._groups import distinct_places, find_groups
from helpers.mapper._next import choose_next
from helpers.mapper._prediction import Prediction
from helpers.mapper._scales import candidate_scales
from helpers.mapper._scores import Scores, calibrated_scores
from helpers.mapper._wording import describe, how_far_to_trust
from helpers.mapper._zones import ZoneMean, zone_means
from helpers.spatial import Model

_FEWEST_PLACES = 10
_MOST_NEXT = 200
_ROWS_WORTH_A_BAR = 10_000
_USUAL_STEPS = 10
# How much of the nugget of a usual sample is binomial, and so falls with the number of trials.
_BINOMIAL_SHARES = (0.2, 0.6, 0.95)


@dataclass(frozen=True, repr=False, eq=False)
class Surface(Result):
    """The result of `fit_surface`.

    Attributes
    ----------
    coords : ndarray of shape (n, 2)
        The samples that have a value.
    values : ndarray of shape (n,)
        Their values, or their proportions if there were ``trials``.
    description : str
        What was found, in plain words.
    trust : str
        One sentence on how far to trust the map.
    gain : float
        One minus the root mean square error in cross-validation, over that of the plain mean.
    left_out : Prediction
        Each sample as predicted from the other places. The model itself was fitted to them all.
    scale : str
        The scale on which the values are kriged, such as "square-root".
    model : Model
        The averaged variogram, of the values after `transform`.
    """

    coords: Array
    values: Array
    description: str
    trust: str
    gain: float
    left_out: Prediction
    _scores: Scores
    _sample: Sample

    @property
    def scale(self) -> str:
        """The scale on which the values are kriged."""
        return self._scores.scale.name

    @property
    def model(self) -> Model:
        """The averaged variogram, of the values after `transform`."""
        return self._scores.model

    def transform(self, values: ArrayLike) -> Array:
        """Return values on the scale on which they are kriged, for a variogram to draw beside ``model``."""
        return self._scores.scale.forward(as_floats(values, "values"))

    def predict(self, targets: ArrayLike, noise: bool = True, *, progress: bool | None = None) -> Prediction:
        """Estimate the value at some places, with 95 % limits.

        A score is kriged at each target, with standard deviation ``σ``. The limits are ``score ± t σ``,
        brought back to the scale of the values, and the estimate is the mean of that distribution.

        Parameters
        ----------
        targets : array_like of shape (m, 2)
            Planar coordinates. Named columns are matched with those of the samples.
        noise : bool
            Describe a new sample, even at a place that has one. If false, describe the local level: the
            mean of many samples taken there. The estimate is the same, and the limits are narrower.
        progress : bool, optional
            Show a progress bar. By default, only for a long job.

        Returns
        -------
        Prediction
            With ``estimate``, ``lower``, ``upper``, ``sd`` and ``exceeds(threshold)``.
        """
        points = read_targets(targets, self._sample).T
        self._warn_if_far(shapely.box(*points.min(axis=0), *points.max(axis=0)), "Every target")
        kriged = self._scores.krige(points, progress=progress)
        given = points[:, : self._sample.dimensions]
        return self._scores.prediction(given, kriged.estimate, kriged.variance, bool(noise))

    def mean(self, outline: Any) -> ZoneMean:
        """Estimate the mean over the field or over any zone, with 95 % limits.

        The estimate is the mean of the map. Its standard error ``se`` is that of the zone's kriged score,
        times the slope of the way back from the scores in that zone. The limits are ``± t se``, and that on
        the side of the long tail moves out by ``se × skewness × (2t² + 1) / (6√n)``, where ``n`` is one over
        the sum of the squared kriging weights.

        Parameters
        ----------
        outline : shapely area, or array_like of corners
            In the coordinates of the samples. It should be many times larger than one sample's plot.

        Returns
        -------
        ZoneMean
            With ``estimate``, ``lower``, ``upper`` and ``standard_error``.

        References
        ----------
        Hall, P. (1992). On the removal of skewness by transformation. Journal of the Royal Statistical
        Society B, 54, 221-228.
        """
        return zone_means(self._scores, self.values, [self._area(outline)])[0]

    def means(self, zones: Any) -> pd.DataFrame:
        """Estimate the mean of each of several zones, as `mean` does, but far sooner than one by one.

        Parameters
        ----------
        zones : list, dict or Series of shapely areas
            In the coordinates of the samples. They may overlap.

        Returns
        -------
        DataFrame
            One row per zone, under its label, with ``estimate``, ``lower``, ``upper`` and ``standard_error``.
        """
        labels = list(zones.keys()) if isinstance(zones, Mapping | pd.Series) else None
        shapes = list(zones.values()) if isinstance(zones, Mapping) else zones
        if (parts := read_polygons(shapes, self._sample, "zones")) is None:
            raise ValueError("zones takes one or more shapely areas, such as [shapely.box(0, 0, 50, 50)].")
        found = zone_means(self._scores, self.values, [self._area(part) for part in parts])
        return pd.DataFrame([vars(mean) for mean in found], index=labels)

    def next_samples(self, outline: Any, n: int, threshold: float | None = None) -> Array:
        """Choose the places where more samples would help most.

        Each in turn is the one that most narrows the limits of the local level over the whole outline,
        given those before it. No two are closer than ``0.4 √(area / n)``.

        Parameters
        ----------
        outline : shapely area, or array_like of corners
            Where samples may be taken.
        n : int
            How many, up to 200.
        threshold : float, optional
            Favour the parts of the field that could be on either side of it.

        Returns
        -------
        ndarray of shape (n, 2)
            The most useful first.
        """
        if (count := whole(n, "n")) > _MOST_NEXT:
            raise ValueError(f"n is at most {_MOST_NEXT}, not {count:,}. For more, plan a new survey.")
        return choose_next(self._scores, self._area(outline), count, threshold)

    def to_frame(self) -> pd.DataFrame:
        """Return one row per sample, beside its prediction from the other places."""
        table = self.left_out.to_frame()
        table.insert(2, "value", self.values)
        return table

    def __repr__(self) -> str:
        return f"{self.description}\n{self.trust}"

    def _repr_html_(self) -> str:
        return f"<p>{self.description}</p><p><b>{self.trust}</b></p>"

    def _area(self, outline: Any) -> shapely.Geometry:
        if self._sample.dimensions == 1:
            raise ValueError("An outline needs samples in two dimensions, and these lie along a line.")
        parts = read_polygons(outline, self._sample, "outline")
        area = polygon(outline if parts is None else shapely.union_all(parts), "outline")
        self._warn_if_far(area, "The outline")
        return area

    def _warn_if_far(self, shape: shapely.Geometry, what: str) -> None:
        low, high = self.coords.min(axis=0), self.coords.max(axis=0)
        if shapely.box(*low, *high).envelope.distance(shape.envelope) > 10 * np.hypot(*(high - low)):
            warn(f"{what} lies far from the samples. Check that both are in the same coordinates.")


def _read(coords: Any, values: Any, trials: Any) -> tuple[Sample, Array | None]:
    """Return the samples, as proportions if there are trials, and the trials of the rows that are kept."""
    if trials is None:
        sample = read_single(coords, values, "fit_surface")
        # True and False are presence and absence, which as counts could be mapped above 1.
        return sample, np.ones(len(sample.rows)) if np.asarray(values).dtype == bool else None
    coords, values, trials = match_rows(coords=coords, values=values, trials=trials)
    successes, tried = successes_and_trials(values, trials)
    sample = read_single(coords, successes / np.where(tried > 0, tried, np.nan), "fit_surface")
    return sample, tried[sample.rows]


def _relative_noises(trials: Array | None, usual: float | None, count: int) -> list[Array]:
    """List the ways in which the nugget may differ between rows."""
    if trials is None or usual is None or np.ptp(trials) == 0:
        return [np.ones(count)]
    return [1 - share + share * usual / trials for share in _BINOMIAL_SHARES]


def fit_surface(
    coords: ArrayLike, values: ArrayLike, trials: ArrayLike | None = None, *, progress: bool | None = None
) -> Surface:
    """Fit a map to samples, with no choice to make.

    Variogram models on a grid of ranges, nuggets, anisotropies and shapes are weighted by their restricted
    likelihood, and their covariances are averaged into one model for `krige`. The same weights choose a
    Box-Cox power between 1 and 0 for skewed values. If no value is negative, no limit is.

    Parameters
    ----------
    coords : array_like of shape (n, 2) or (n,)
        Planar coordinates, of at least 10 places. Rows at one place are replicates.
    values : array_like of shape (n,)
        Measurements, counts, or True for presence. Rows with NaN are left out, with a warning.
    trials : int or array_like of shape (n,), optional
        The values are counts out of so many. The surface is then a proportion, kriged on the angular
        scale. A row with more trials weighs more, and a new sample has the median number.
    progress : bool, optional
        Show a progress bar. By default, from 10,000 samples on.

    Returns
    -------
    Surface
        With ``predict``, ``mean``, ``means``, ``next_samples``, ``description``, ``trust`` and ``gain``.

    References
    ----------
    Box, G. E. P. and Cox, D. R. (1964). An analysis of transformations. Journal of the Royal Statistical
    Society B, 26, 211-252.

    Anscombe, F. J. (1948). The transformation of Poisson, binomial and negative-binomial data. Biometrika,
    35, 246-254.

    Examples
    --------
    >>> coords = [(x, y) for x in range(0, 60, 10) for y in range(0, 60, 10)]
    >>> surface = fit_surface(coords, [x // 10 + y % 20 // 10 for x, y in coords])
    >>> surface.predict([(5, 25), (45, 25)]).exceeds(2).round().tolist()
    [0.0, 1.0]
    """
    sample, tried = _read(coords, values, trials)
    points, measured = sample.points.T, sample.values[:, 0]
    if (places := len(distinct_places(points))) < _FEWEST_PLACES:
        raise ValueError(
            f"Too few samples for a map: {places} place(s), where it takes at least {_FEWEST_PLACES}. "
            "Report the plain mean, or sample more places."
        )
    if np.ptp(measured) <= 1e-12 * np.abs(measured).max():
        kind = "value" if tried is None else "proportion"
        raise ValueError(f"Every {kind} is {measured[0]:g}: they do not vary, so there is nothing to map.")

    usual = None if tried is None else float(np.ceil(np.median(tried)))
    scales, noises = candidate_scales(measured, usual), _relative_noises(tried, usual, len(measured))
    groups = find_groups(points)
    shown = len(measured) >= _ROWS_WORTH_A_BAR if progress is None else progress
    steps = _USUAL_STEPS * len(noises)
    with tqdm(total=steps + 1, desc="Fitting the surface", unit=" steps", disable=not shown) as bar:

        def tick() -> None:
            bar.update(int(bar.n < steps))

        fits = [(average_models(points, measured, scales, each, groups, tick), each) for each in noises]
        average, noise = max(fits, key=lambda fit: fit[0].evidence)
        scores, left_out = calibrated_scores(points, measured, noise, average)
        bar.update(bar.total - bar.n)

    check = check_map(scores, left_out, measured)
    description, trust = describe(average, check, measured, groups), how_far_to_trust(average, check, groups)
    return Surface(points, measured, description, trust, check.gain, left_out, scores, sample)
