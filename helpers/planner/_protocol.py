"""A protocol: a kind of layout, a size and perhaps a stop chart, with the time that it takes."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
import shapely

from helpers._inputs import Array
from helpers.planner._answers import Answers
from helpers.planner._check import Check
from helpers.planner._size import population_of
from helpers.sampling import SequentialPlan, survey
from helpers.sampling.survey import Field, Layout, Scheme

CELLS = "compact cells"
GROUPED = ("transects", "clusters", "two stages")
PATHS = ("diagonal", "X", "W", "Z", "U", "diamond")
# The layouts that can be audited, and whether each takes its units in groups.
LAYOUT_KINDS = {
    kind: kind in GROUPED for kind in ("random", CELLS, "grid", "quincunx", "stratified", *GROUPED, *PATHS)
}
SEQUENTIAL = "random, with a stop chart"
_MOST_MISSES = 100


def pattern_width(field: Field, answers: Answers) -> float:
    """Return the width of the patches or of the edge: as answered, or a share of the field's breadth."""
    breadth = 4 * field.area / field.region.length
    if answers.pattern != "edge":
        return answers.scale or 0.3 * breadth
    # The border must reach the outermost plants, which stand half a spacing in.
    return answers.scale or max(0.1 * breadth, 0.51 * min(field.planting or [0]))


def trend_axis(field: Field, answers: Answers) -> int:
    """Return the side of the field's frame that is nearest to the trend's direction, or else the second."""
    if not answers.pattern.startswith("trend"):
        return 1
    compass = 0 if answers.pattern == "trend east" else 1
    alignment = np.abs(field.frame.axes[:, compass]) / field.frame.sides
    return compass if alignment[compass] > 0.7 else 1 - compass


def zone_values(field: Field, zones: Mapping[str, Any], by_name: Mapping[str, float]) -> Array:
    """Return the value of each stratum, in the order of `zone_numbers`. It is 1 where none is given."""
    named = [by_name.get(name, 1) for name in survey.stratum_sizes(field, zones)]
    return np.array([*named, 1][: len(zones) + 1])


def zone_numbers(zones: Mapping[str, Any], points: Array) -> Array:
    """Return the position of the zone that holds each point. One past the last is the rest of the field."""
    inside = [shapely.intersects_xy(zone, *points.T) for zone in zones.values()]
    return np.argmax([*inside, np.ones(len(points), bool)], axis=0)


@dataclass(frozen=True, eq=False)
class Protocol:
    """What is repeated from one survey to the next.

    Attributes
    ----------
    group
        The number of units in a group, or in a round of a stop chart.
    check
        How it did in simulation, once it has been checked.
    enlarged_from
        The protocol of the formula's size, if that failed its check.
    cut_from
        The protocol that the target needs, if that took too long.
    """

    field: Field
    answers: Answers
    kind: str
    n: int
    group: int = 5
    chart: SequentialPlan | None = None
    check: Check | None = None
    enlarged_from: "Protocol | None" = None
    cut_from: "Protocol | None" = None

    @property
    def uncut(self) -> "Protocol":
        """The protocol that the target needs, whatever the time."""
        return self.cut_from or self

    @property
    def passed(self) -> bool:
        """Whether it was checked and kept its promises."""
        return self.check is not None and self.check.passed

    @property
    def in_time(self) -> bool:
        """Whether every point can be visited in the time available."""
        return self.answers.minutes is None or self.minutes <= self.answers.minutes

    @property
    def verdict(self) -> str:
        """Whether it is ready, and if not, whether time is the cause."""
        if not self.in_time or (self.cut_from is not None and not self.passed):
            return "conflict"
        if self.check is None:
            return "unchecked"
        return "ready" if self.passed else "fails"

    @cached_property
    def zones(self) -> Any:
        """The strata: those answered, or a border, or strips that cross any trend and any stripes."""
        field, answers = self.field, self.answers
        if answers.zones:
            return answers.zones
        if answers.pattern == "edge":
            return field.border(pattern_width(field, answers))
        axis = trend_axis(field, answers)
        strips = int(np.clip(self.n // 6, 2, 6))
        if field.planting is not None:
            strips = min(strips, round(field.frame.sides[axis] / field.planting[axis]))
        return field.strips(strips, along="yx"[axis])

    def _lay_out(self, seed: np.random.Generator) -> Layout:
        field, answers, n = self.field, self.answers, self.n
        groups = math.ceil(n / self.group)
        if self.kind in PATHS:
            return survey.path(field, n, self.kind, seed=seed)
        match self.kind:
            case "compact cells":
                return survey.compact_cells(field, n, seed=seed)
            case "grid" | "quincunx":
                return survey.systematic(field, n, quincunx=self.kind == "quincunx", seed=seed)
            case "stratified":
                sd, cost = answers.zone_sd, answers.zone_cost
                return survey.stratified(field, n, self.zones, sd=sd, cost=cost, seed=seed)
            case "transects":
                per_line = math.ceil(self.group / field.frame.filled - 1e-9)
                along = "xy"[trend_axis(field, answers)]
                return survey.transects(field, groups, per_line, along=along, seed=seed)
            case "clusters":
                return survey.clusters(field, groups, self.group, seed=seed)
            case "two stages":
                blocks_across = math.ceil(math.sqrt(6 * groups / field.frame.filled))
                block = field.frame.sides / blocks_across
                return survey.multistage(field, (groups, self.group), [block], seed=seed)
        return survey.simple_random(field, n, rounds=self.group if self.chart else None, seed=seed)

    def layouts(self, rng: np.random.Generator) -> Iterator[Layout]:
        """Yield layouts without end. In an odd field, those too small for a standard error are skipped."""
        misses = 0
        while misses < _MOST_MISSES:
            layout = self._lay_out(rng)
            if layout.as_drawn().scheme.independent > 1:
                misses = 0
                yield layout
            else:
                misses += 1
        raise ValueError(
            "This protocol leaves one unit or group in the field, so it has no variance. Add some."
        )

    def scheme_of(self, layout: Layout) -> Scheme:
        """Return a layout's scheme, with the finite population correction only where it is sure to apply."""
        if self.chart is None and population_of(self.field, self.answers) < math.inf:
            return layout.scheme
        return replace(layout.scheme, finite=False, population=None)

    @cached_property
    def layout(self) -> Layout:
        """The layout that goes to the field. A grid's start is redrawn if the outline cuts it short."""
        for layout in islice(self.layouts(np.random.default_rng(self.answers.seed)), 20):
            if len(layout) >= 0.9 * self.n:
                break
        return Layout(layout.name, self.field, layout.points, self.scheme_of(layout))

    @cached_property
    def walking_minutes(self) -> float:
        """The time on foot."""
        return self.layout.length / self.answers.speed

    @cached_property
    def minutes(self) -> float:
        """The time in all, if every point is visited."""
        answers, points = self.answers, self.layout.points
        effort = float(len(points))
        if answers.zone_cost:
            costs = zone_values(self.field, self.zones, answers.zone_cost)
            effort = costs[zone_numbers(self.zones, points)].sum()
        observing = effort * answers.minutes_per_unit
        return self.walking_minutes + observing + len(points) * answers.minutes_per_analysis

    @property
    def expected_minutes(self) -> float:
        """The average time, which is less than the longest if there is a stop chart."""
        if self.chart is None or self.check is None:
            return self.minutes
        return self.minutes * self.check.mean_n / self.n

    @property
    def walking_dominates(self) -> bool:
        """Whether walking takes over half of the time."""
        return self.walking_minutes > self.minutes / 2
