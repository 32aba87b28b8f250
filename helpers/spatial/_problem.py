"""One kriging problem: what was measured, what is wanted, and the covariances between them."""

import functools
import operator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from helpers._inputs import Array, Sample, as_floats, as_names, as_pandas, match_names, rounding_slack
from helpers.spatial._covariance import Covariance
from helpers.spatial._models import Model, as_model, require_sill, require_valid
from helpers.spatial._supports import Support


@dataclass(frozen=True)
class Observations:
    """Measurements along the last axis of every array, or along the last two: (neighbour, target)."""

    points: Array
    places: Array
    basis: Array  # the drift functions; the first is the constant
    value: Array
    variable: Array
    site: Array  # measurements of one site share their nugget
    location: Array  # replicates are sites that share a location
    error_variance: Array | None = None  # known for each measurement, and on top of the nugget

    def take(self, index: Array) -> "Observations":
        """Pick measurements. In a 2-D index, each row must hold one variable."""
        arrays = {
            name: array for name, array in vars(self).items() if name != "variable" and array is not None
        }
        picked = {name: array.take(index, axis=-1) for name, array in arrays.items()}
        return Observations(**picked, variable=self.variable[index if index.ndim == 1 else index[:, :1]])


@dataclass(frozen=True)
class Quantity:
    """``q`` things to estimate. Kriging, its components and its factors differ here alone."""

    cross: Array  # (structures, p, q): the covariance with each variable, per structure of the model
    own: Array  # (structures, q): the variance, per structure
    mean: Array  # (p, q): how much of each variable's mean it holds


@dataclass(frozen=True)
class Targets:
    """A batch of targets of one shape."""

    centres: Array  # (2, t)
    basis: Array  # (drift functions, t)
    location: Array  # (t,): the data location that each lies on, or -1
    support: Support
    own_correlations: list[float]

    def take(self, index: Array) -> "Targets":
        """Pick targets."""
        centres, basis = self.centres.take(index, axis=1), self.basis.take(index, axis=1)
        return Targets(centres, basis, self.location[index], self.support, self.own_correlations)


def read_error_variance(error_variance: Any, sample: Sample) -> Array | None:
    """Return the known variance of each row's measurement."""
    if error_variance is None:
        return None
    variances = as_floats(sample.in_row_order(error_variance, "error_variance"), "error_variance")
    if sample.values.shape[1] > 1 or variances.shape not in ((), (sample.n_rows,)):
        raise ValueError(
            f"error_variance takes one variable, and a number for each of its {sample.n_rows} rows."
        )
    variances = np.broadcast_to(variances, sample.n_rows)[sample.rows]
    if (bad := ~(np.isfinite(variances) & (variances >= 0))).any():
        raise ValueError(
            f"error_variance must be zero or more, and is not at position {sample.rows[bad][0]}."
        )
    return variances


def read_mean(mean: Any, model: Model, names: tuple[str, ...] | None = None) -> Array:
    """Return one known mean per variable. A Series or a dict is matched to the variables by name."""
    mean = as_pandas(mean)
    means = as_floats(mean, "mean")
    if isinstance(mean, pd.Series):
        means = means[match_names(mean.index, as_names(names) or model.names, "mean", "values")]
    if means.shape not in ((), (model._n_variables,)) or not np.isfinite(means).all():
        raise ValueError(
            f"mean must be a finite number, or one for each of {model._n_variables} variable(s)."
        )
    return np.broadcast_to(means, model._n_variables)


class Problem:
    """The data of a kriging, checked against its model."""

    def __init__(
        self,
        sample: Sample,
        model: Model,
        mean: Any,
        drift: Array,
        diameter: float,
        error_variance: Array | None = None,
    ) -> None:
        p = sample.values.shape[1]
        if as_model(model)._n_variables != p:
            raise ValueError(f"values has {p} variable(s), and the model describes {model._n_variables}.")
        if np.any(sum(np.diag(np.atleast_2d(part._coefficient)) for part in model.structures) == 0):
            raise ValueError("The model gives a variable no variance at all. Give it a sill above zero.")
        require_valid(model, sample.dimensions)
        if mean is not None:
            require_sill(model, "Kriging with a known mean")
            if len(drift):
                raise ValueError("Give either a known mean or a drift, not both.")
        self.sample, self.n_variables, self.mean_is_known = sample, p, mean is not None
        self.mean = (
            np.nanmean(sample.values, axis=0) if mean is None else read_mean(mean, model, sample.names)
        )
        self.covariance = Covariance(model, diameter)
        self._origin = sample.points.mean(axis=1, keepdims=True)
        self._drift_centre = drift.mean(axis=1, keepdims=True)
        variable, self.row = np.nonzero(~np.isnan(sample.values.T))
        points = sample.points.take(self.row, axis=1)
        self.site, self.location = self._sites(error_variance)
        self.sites_at = np.bincount(self.location[np.unique(self.site)])
        self.data = Observations(
            points,
            self.locate(points),
            self.basis(drift).take(self.row, axis=1),
            sample.values[self.row, variable] - self.mean[variable],
            variable,
            self.site[self.row],
            self.location[self.row],
            error_variance,
        )

    def _sites(self, error_variance: Array | None) -> tuple[Array, Array]:
        x, y = self.sample.points
        rows = np.arange(len(x))
        if len(np.unique(x)) == len(x):
            return rows, rows
        _, first, location = np.unique(x + 1j * y, return_index=True, return_inverse=True)
        counts = np.array([np.bincount(location, ~np.isnan(column)) for column in self.sample.values.T])
        fatal = np.sum(counts[np.diag(self.covariance.nugget) == 0] > 1, axis=0) > 0
        if error_variance is not None:
            fatal &= np.bincount(location, error_variance == 0) > 1
        if fatal.any():
            at = int(fatal.argmax())
            place = ", ".join(f"{c:.12g}" for c in self.sample.points[: self.sample.dimensions, first[at]])
            raise ValueError(
                f"{np.sum(location == at)} rows share the location ({place}) and the model has no nugget. "
                "Average them or add a Nugget."
            )
        # Rows that give different variables at one location are one site, not replicates.
        return np.where(counts.max(axis=0)[location] > 1, rows, first[location]), location

    @functools.cached_property
    def tree(self) -> cKDTree:
        """A search tree of the sample's rows."""
        return cKDTree(self.sample.points.T, balanced_tree=False)

    def locate(self, points: Array) -> Array:
        """Turn points into places. The origin is moved first, so that map coordinates lose no digits."""
        return self.covariance.locate(points - self._origin)

    def basis(self, drift: Array) -> Array:
        """Put the constant before the centred drift functions. A known mean needs neither."""
        functions = np.vstack([np.ones(drift.shape[1]), drift - self._drift_centre])
        return functions[:0] if self.mean_is_known else functions

    def targets(self, centres: Array, drift: Array, support: Support, *, exact: bool) -> Targets:
        """Describe targets. With ``exact``, a point on a datum is that datum, nugget included."""
        location = np.full(centres.shape[1], -1)
        if exact and support.contains is None:
            slack = rounding_slack(self.sample.points) + 1e-100
            found = self.tree.query(centres.T, distance_upper_bound=slack)[1]
            location = np.append(self.location, -1)[found]
        return Targets(
            centres, self.basis(drift), location, support, support.average.own_correlations(self.covariance)
        )

    def among(self, data: Observations, rows: Any, columns: Any) -> Array:
        """Return the covariances between two selections of measurements that broadcast."""
        pairs = (data.variable[rows], data.variable[columns]) if self.n_variables > 1 else (0, 0)
        places = data.places[:, :, *rows], data.places[:, :, *columns]
        same_site, nugget = data.site[rows] == data.site[columns], self.covariance.nugget[pairs]
        if data.error_variance is not None:
            nugget = nugget + data.error_variance[rows]
        terms = self.covariance.correlations(*places)
        scaled = [
            np.multiply(t, sill[pairs], out=t) for t, sill in zip(terms, self.covariance.sills, strict=True)
        ]
        total = functools.reduce(operator.iadd, scaled) if scaled else np.zeros(same_site.shape)
        return np.add(total, nugget, out=total, where=same_site)

    def trend(self, data: Observations, basis: Array) -> Array:
        """Return the constraints, one per variable and drift function, at each measurement."""
        rows = [(data.variable == variable) * basis for variable in range(self.n_variables)]
        return np.concatenate(rows)

    def right_side(self, data: Observations, targets: Targets, wanted: Quantity) -> tuple[Array, Array]:
        """Return the covariances ``(q, k, t)`` of measurements with the targets, and the latter's own."""
        continuous = self.covariance.positions
        nuggets = [at for at in range(len(wanted.cross)) if at not in continuous]
        terms = zip(
            wanted.cross[continuous],
            targets.support.average.correlations(self.covariance, data.places, self.locate(targets.centres)),
            strict=True,
        )
        covariances = np.zeros((wanted.own.shape[1], len(data.value), len(targets.location)))
        for cross, correlation in terms:
            covariances += cross.T[:, data.variable] * correlation
        own_share, shared = self._nugget_shares(data, targets)
        if shared is not None:
            covariances += wanted.cross[nuggets].sum(axis=0).T[:, data.variable] * (shared * own_share)
        variance = np.asarray(targets.own_correlations) @ wanted.own[continuous]
        return covariances, variance[:, None] + wanted.own[nuggets].sum(axis=0)[:, None] * own_share

    def _nugget_shares(self, data: Observations, targets: Targets) -> tuple[Any, Array | None]:
        """Return the part of the nugget that each target keeps, and which measurements are part of it."""
        support = targets.support
        if support.contains is None:
            on_data = targets.location >= 0
            if not on_data.any():
                return 1.0, None
            replicates = np.where(on_data, self.sites_at[targets.location], 1)
            return 1 / replicates, data.location == targets.location
        if not support.plot_share:
            return 0.0, None
        return support.plot_share, support.contains(*(data.points - targets.centres[:, None]))
