"""How the units were drawn, and the mean and standard error that follow from it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from helpers._inputs import Array


@dataclass(frozen=True, eq=False)
class Scheme:
    """How a sample was drawn: what its estimator needs to know. Every array has one entry per unit.

    A simple random sample is one stratum.

    Attributes
    ----------
    groups
        The label of the unit's stratum or cluster.
    stratified
        Whether the groups are strata, which are all visited, or clusters, which are drawn.
    sizes
        What the unit's group stands for. None if each unit stands for as much as any other.
    finite
        Whether ``sizes`` count units, so that examining them all leaves no error.
    population
        The number of clusters from which these were drawn, or None if it is unlimited.
    within
        The unit's weight in its group's mean, if later stages made the weights unequal.
    skewed
        Whether the limits of values that are never negative follow their skew, or are always Student's.
    """

    groups: Array
    stratified: bool
    sizes: Array | None = None
    finite: bool = False
    population: float | None = None
    within: Array | None = None
    skewed: bool = False

    @classmethod
    def simple(cls, n: int, population: float | None = None) -> "Scheme":
        """Return the scheme of a simple random sample."""
        sizes = None if population is None else np.full(n, float(population))
        return cls(np.zeros(n, int), stratified=True, sizes=sizes, finite=population is not None)

    def take(self, rows: Array) -> "Scheme":
        """Return the scheme of some units. A stratum cannot be lost, since the mean needs all of them."""
        sizes, within = (None if array is None else array[rows] for array in (self.sizes, self.within))
        kept = replace(self, groups=self.groups[rows], sizes=sizes, within=within)
        if self.stratified and (lost := set(self.groups.tolist()) - set(kept.groups.tolist())):
            raise ValueError(
                f"Stratum {min(lost)!r} has no value, so the field's mean is unknown. Sample it."
            )
        return kept

    @cached_property
    def _index(self) -> tuple[Array, Array, Array, Array]:
        """The labels, each group's first unit, each unit's group, and the number of units by group."""
        return np.unique(self.groups, return_index=True, return_inverse=True, return_counts=True)

    @cached_property
    def _group_sizes(self) -> Array:
        return self._index[3] if self.sizes is None else self.sizes[self._index[1]]

    @cached_property
    def _share_of_group(self) -> Array:
        within = np.ones(len(self.groups)) if self.within is None else self.within
        return within / np.bincount(self._index[2], within)[self._index[2]]

    @cached_property
    def weights(self) -> Array:
        """Each unit's share in the mean."""
        return self._share_of_group * (self._group_sizes / self._group_sizes.sum())[self._index[2]]

    @property
    def df(self) -> int:
        """The design's degrees of freedom: units minus strata, or clusters minus one."""
        count = len(self._index[0])
        return len(self.groups) - count if self.stratified else count - 1

    @property
    def independent(self) -> int:
        """The number of units, or of clusters, that were placed independently."""
        return len(self.groups if self.stratified else self._index[0])

    @property
    def examined(self) -> float:
        """The share of all units that were examined, or 0 if they are unlimited."""
        if not self.finite or not (self.stratified or self.population):
            return 0.0
        return len(self.groups) / (self._group_sizes.mean() * (self.population or len(self._group_sizes)))

    @cached_property
    def _finite_population_correction(self) -> Array:
        counts = self._index[3]
        return 1 - counts / self._group_sizes if self.finite else np.ones(len(counts))

    def _by_group(self, values: Array) -> tuple[Array, Array]:
        """Return each group's mean, and what the spread within it adds to the squared standard error."""
        _, _, group, counts = self._index
        order, starts = np.argsort(group, kind="stable"), np.cumsum(counts) - counts
        means = np.add.reduceat((values * self._share_of_group)[..., order], starts, axis=-1)
        squares = np.add.reduceat((values - means[..., group])[..., order] ** 2, starts, axis=-1)
        shares = self._group_sizes / self._group_sizes.sum()
        variances = squares / np.maximum(counts - 1, 1)
        return means, shares**2 * self._finite_population_correction * variances / counts

    def satterthwaite_df(self, values: Array) -> Array:
        """Return the degrees of freedom that allow for unequal strata, or `df` where there are none.

        With ``v`` a stratum's part of the variance and ``N`` its units, they are ``(Σ v)²/Σ v²/(N - 1)``.
        The last axis of ``values`` runs over the units.
        """
        counts, design = self._index[3], np.full(values.shape[:-1], float(self.df))
        if not self.stratified or len(counts) == 1:
            return design
        parts = self._by_group(values)[1]
        total = parts.sum(axis=-1, keepdims=True)
        shares = parts / np.where(total > 0, total, 1)
        spread = np.sum(shares**2 / np.maximum(counts - 1, 1), axis=-1)
        return np.divide(1, spread, out=design, where=spread > 0)

    def moments(self, values: Array) -> tuple[Array, Array]:
        """Return the mean and its standard error. The last axis runs over the units."""
        labels, _, _, counts = self._index
        means, parts = self._by_group(values)
        shares = self._group_sizes / self._group_sizes.sum()
        mean, within = means @ shares, parts.sum(axis=-1)
        alone = (counts == 1) & (self._finite_population_correction > 0)
        if self.stratified:
            if alone.any():
                raise ValueError(
                    f"Stratum {labels[alone].tolist()[0]!r} has one unit, so its variance cannot be "
                    "estimated. Take a second, or merge it with a neighbour."
                )
            return mean, np.sqrt(within)
        if len(counts) < 2:
            raise ValueError("With one cluster the variance cannot be estimated. Take several, well apart.")
        between = (means - mean[..., None]) ** 2 @ shares**2 * len(counts) / (len(counts) - 1)
        # A lone unit hides its cluster's variance, so drop the correction and err on the safe side.
        drawn = 0 if self.population is None or alone.any() else len(counts) / self.population
        return mean, np.sqrt((1 - drawn) * between + drawn * within)
