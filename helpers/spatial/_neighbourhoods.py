"""Which data each target uses, and the loop over targets."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from scipy.spatial import cKDTree
from tqdm import tqdm

from helpers._inputs import Array, positive, rounding_slack, warn, whole
from helpers._memory import require_memory
from helpers.spatial._problem import Problem, Quantity, Targets
from helpers.spatial._system import SharedSystem, Solution, solve_separately
from helpers.spatial._work import in_parallel, tiles

# Beyond this many neighbours, LAPACK on one system at a time beats numpy across targets.
_MOST_IN_A_BATCH = 140
_NUMBERS_IN_A_BATCH = 2**22
_TARGETS_WORTH_A_BAR = 200_000
_ASIDE = np.array([[0.7], [0.7 / np.e]])


@dataclass(frozen=True)
class Search:
    """The user's choice of neighbourhood."""

    neighbors: int | None = None
    radius: float | None = None
    groups: Callable[[Array, Array], Any] | None = None

    def __post_init__(self) -> None:
        if self.neighbors is not None:
            object.__setattr__(self, "neighbors", whole(self.neighbors, "neighbors"))
        if self.radius is not None:
            positive(self.radius, "radius")
        if self.groups is not None and not callable(self.groups):
            raise ValueError("groups must be a function of (dx, dy), the offsets of the data from a target.")


class Run:
    """Kriges targets and collects the answers."""

    def __init__(self, problem: Problem, wanted: Quantity, search: Search, count: int, weights: bool) -> None:
        self._problem, self._wanted, self._search = problem, wanted, search
        q, n = wanted.own.shape[1], len(problem.row)
        if weights:
            require_memory(
                2.0 * count * q * n, "The table of weights", "Ask for the weights of fewer targets."
            )
        self.estimate, self.variance = np.full((2, count, q), np.nan)
        self.weights = np.zeros((count, q, n)) if weights else None
        self._empty = np.zeros(count, dtype=bool)
        self._of_variable = [np.flatnonzero(problem.data.variable == v) for v in range(problem.n_variables)]
        self._trees: list[cKDTree] = []
        self._slack = 100 * rounding_slack(problem.sample.points)
        # Widened, so that a datum exactly on the radius is inside.
        self._limit = np.inf if search.radius is None else search.radius * (1 + 1e-9) + self._slack
        self._shared = None
        enough = search.neighbors is None or search.neighbors >= max(map(len, self._of_variable))
        if enough and search.radius is None and search.groups is None:
            self._shared = SharedSystem(problem, np.arange(n))

    def points(self, targets: Targets, progress: bool | None, own_sites: Array | None = None) -> None:
        """Krige points or blocks. ``own_sites`` names, for each target, a site that it may not use."""
        problem, count = self._problem, len(targets.location)
        if self._shared is None:
            self._plant_trees()

        def work(at: Array) -> int:
            if self._shared is not None:
                self._store_shared(at, self._shared, np.arange(len(problem.row)), targets.take(at))
            else:
                self._locally(at, targets, own_sites)
            return len(at)

        shown = count >= _TARGETS_WORTH_A_BAR if progress is None else progress
        done = in_parallel(work, tiles(targets.centres, self._tile_size()))
        if not shown:
            list(done)
            return
        with tqdm(total=count, desc="Kriging", unit=" targets", unit_scale=True) as bar:
            for finished in done:
                bar.update(finished)

    def _plant_trees(self) -> None:
        """Build one search tree per variable, in which the order of the rows never settles a tie."""
        problem, data = self._problem, self._problem.data
        has_replicates = problem.sites_at.max() > 1
        for variable, index in enumerate(self._of_variable):
            if has_replicates:
                index = self._of_variable[variable] = index[
                    np.lexsort([data.value[index], data.location[index]])
                ]
            if len(index) == problem.tree.n and not has_replicates:
                self._trees.append(problem.tree)
            else:
                self._trees.append(cKDTree(data.points[:, index].T))

    def _tile_size(self) -> int:
        if self._shared is not None:
            return int(np.clip(2**20 // (len(self._problem.row) * self._wanted.own.shape[1]), 128, 4096))
        # Long arrays keep threads from queueing for the interpreter between numpy calls.
        return 2560

    def polygon(self, at: int, shape: shapely.Geometry, target: Targets) -> None:
        """Krige one polygon, from the data inside it and the nearest outside."""
        data, search = self._problem.data, self._search
        if self._shared is not None:
            self._store_shared(np.array([at]), self._shared, np.arange(len(data.value)), target)
            return
        gaps = shapely.distance(shape, shapely.points(data.points.T))
        ranks = np.round(gaps / (self._slack or 1.0) / 100)  # Gaps that differ by rounding alone are equal.
        chosen = []
        for index in self._of_variable:
            ordered = index[np.lexsort([data.value[index], *data.points[:, index], ranks[index]])]
            most = None if search.neighbors is None else np.sum(gaps[index] == 0) + search.neighbors
            chosen.append(ordered[gaps[ordered] <= self._limit][:most])
        self._alone(at, np.concatenate(chosen), target)

    def _nearest(self, centres: Array, own_sites: Array | None) -> tuple[Array, Array]:
        """Return the neighbours ``(k, t)`` of each variable in turn, and which of those places are empty."""
        search, indices, absences = self._search, [], []
        # On a grid many data are equally near. Searching from a hair's breadth aside always picks the same.
        centres = centres + self._slack * _ASIDE
        for tree, members, k in zip(
            self._trees, self._of_variable, self._sizes(centres, own_sites), strict=True
        ):
            found = tree.query(centres.T, k, distance_upper_bound=self._limit)[1].reshape(-1, k).T
            absent = found == tree.n
            index = members[np.where(absent, 0, found)]
            if own_sites is not None:
                absent |= self._problem.data.site[index] == own_sites
                absent |= np.cumsum(~absent, axis=0) > (search.neighbors or k)
            indices.append(index)
            absences.append(absent)
        return np.ascontiguousarray(np.concatenate(indices)), np.ascontiguousarray(np.concatenate(absences))

    def _sizes(self, centres: Array, own_sites: Array | None) -> Iterator[int]:
        for tree in self._trees:
            if self._search.neighbors is not None:
                yield min(tree.n, self._search.neighbors + (own_sites is not None))
            elif self._search.radius is None:
                yield tree.n
            else:
                yield max(1, tree.query_ball_point(centres.T, self._limit, return_length=True).max())

    def _locally(self, tile: Array, targets: Targets, own_sites: Array | None) -> None:
        k = sum(self._sizes(targets.centres[:, tile], own_sites))
        for at in np.array_split(tile, min(len(tile), -(-len(tile) * k * k // _NUMBERS_IN_A_BATCH))):
            batch = targets.take(at)
            index, absent = self._nearest(batch.centres, None if own_sites is None else own_sites[at])
            if len(index) > _MOST_IN_A_BATCH or self._search.groups is not None:
                for t, position in enumerate(at):
                    self._alone(position, index[~absent[:, t], t], batch.take(np.array([t])))
            else:
                asked = self.weights is not None
                solution = solve_separately(self._problem, index, absent, batch, self._wanted, asked)
                self._store(at, solution, index, ~absent)

    def _alone(self, at: int, index: Array, target: Targets) -> None:
        labels = None
        if self._search.groups is not None and len(index):
            labels = np.asarray(self._search.groups(*(self._problem.data.points[:, index] - target.centres)))
            if labels.shape != index.shape or labels.dtype.kind not in "iub":
                raise ValueError("groups must return one whole number per datum, negative to leave it out.")
            index, labels = index[labels >= 0], labels[labels >= 0].astype(int)
        if len(index):
            self._store_shared(np.array([at]), SharedSystem(self._problem, index, labels), index, target)
        else:
            self._empty[at] = True

    def _store_shared(self, at: Array, system: SharedSystem, index: Array, targets: Targets) -> None:
        solution = system.solve(targets, self._wanted, self.weights is not None)
        self._store(at, solution, index[:, None], np.ones((len(index), 1), dtype=bool))

    def _store(self, at: Array, solution: Solution, index: Array, present: Array) -> None:
        problem, mean = self._problem, self._wanted.mean
        variable = problem.data.variable[index[:, 0]]
        seen = np.array([present[variable == v].any(axis=0) for v in range(problem.n_variables)])
        # A variable's unknown mean cannot be estimated from the other variables.
        blind = (mean.T != 0) @ ~seen & (not problem.mean_is_known) | ~seen.any(axis=0)
        self._empty[at] = blind.any(axis=0)
        self.estimate[at] = np.where(blind, np.nan, solution.estimate + (problem.mean @ mean)[:, None]).T
        self.variance[at] = np.where(blind, np.nan, solution.variance).T
        if self.weights is not None and solution.weights is not None:
            for quantity, weights in enumerate(solution.weights):
                np.add.at(self.weights[:, quantity], (at, index), weights)

    def report_gaps(self) -> None:
        """Warn once about each kind of target that got no estimate."""
        count, missing = len(self._empty), np.isnan(self.estimate)
        if self.weights is not None:
            self.weights[missing] = np.nan
        if self._empty.any():
            warn(
                f"{self._empty.sum()} of {count} targets have no datum within reach and are NaN. "
                "Widen the radius."
            )
        if lost := np.sum(missing.any(axis=1) & ~self._empty):
            warn(
                f"The drift cannot be estimated near {lost} of {count} targets, which are NaN. "
                "Use more neighbors."
            )
