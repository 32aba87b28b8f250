"""A protocol: a kind of layout, a size and perhaps a stop chart, with the time that it takes."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from helpers._inputs import Seed
from helpers.planner._answers import Answers
from helpers.sampling import SequentialPlan
from helpers.sampling.survey._field import Field
from helpers.sampling.survey._grouped_layouts import clusters, multistage, transects
from helpers.sampling.survey._layout import Layout, MissedField
from helpers.sampling.survey._parts import REST, zone_numbers, zone_parts
from helpers.sampling.survey._spread_layouts import PATHS, path, simple_random, stratified, systematic

GROUPED = ("transects", "clusters", "two stages")
KINDS = ("random", "grid", "quincunx", "stratified", *GROUPED, *PATHS)
MOST_UNITS = 2000
FEWEST_UNITS = 4
_MOST_MISSES = 100


def scale_of(field: Field, answers: Answers) -> float:
    """Return the width of the patches or of the edge: as answered, or a share of the field's breadth."""
    breadth = 4 * field.area / field.region.length
    if answers.pattern != "edge":
        return answers.scale or 0.3 * breadth
    # The border must reach the outermost plants, which stand half a spacing in.
    return answers.scale or max(0.1 * breadth, 0.51 * min(field.planting or [0]))


def trend_axis(answers: Answers) -> str:
    """Return the axis along which the level is said to change, or y."""
    return "x" if answers.pattern == "trend east" else "y"


def plants_of(field: Field, answers: Answers) -> float:
    """Return the number of units in the field if each is a whole plant. Otherwise infinity."""
    whole_plants = answers.items == 1 and not answers.slow
    return len(field.plants) if field.plants is not None and whole_plants else math.inf


def population_of(field: Field, answers: Answers) -> float:
    """Return the population for the finite correction, which only the aim of a mean uses."""
    return plants_of(field, answers) if answers.aim == "mean" else math.inf


def most_units(field: Field) -> int:
    """Return the largest sample that the planner considers."""
    return MOST_UNITS if field.plants is None else min(MOST_UNITS, len(field.plants))


@dataclass(frozen=True, eq=False)
class Protocol:
    """What is repeated from one survey to the next. ``group`` is the size of a group, or of a round."""

    field: Field
    answers: Answers
    kind: str
    n: int
    group: int = 5
    chart: SequentialPlan | None = None

    @cached_property
    def zones(self) -> Any:
        """The strata: those answered, or a border, or strips that cross any trend and any stripes."""
        field, answers = self.field, self.answers
        if answers.zones or answers.pattern == "edge":
            return answers.zones or field.border(scale_of(field, answers))
        along = "y" if trend_axis(answers) == "x" else "x"
        lines = math.inf if field.planting is None else (field._sides / field.planting)[int(along == "x")]
        return field.strips(int(min(np.clip(self.n // 6, 2, 6), round(min(lines, 6)))), along=along)

    @property
    def strata(self) -> int:
        """The number of strata, with what the zones leave uncovered."""
        return len(zone_parts(self.field, self.zones))

    def _lay_out(self, seed: Seed) -> Layout:
        field, answers, n = self.field, self.answers, self.n
        groups = math.ceil(n / self.group)
        match self.kind:
            case "random":
                return simple_random(field, n, rounds=self.group if self.chart else None, seed=seed)
            case "grid" | "quincunx":
                return systematic(field, n, quincunx=self.kind == "quincunx", seed=seed)
            case "stratified":
                return stratified(field, n, self.zones, sd=answers.zone_sd, cost=answers.zone_cost, seed=seed)
            case "transects":
                per_line = math.ceil(self.group / field._filled - 1e-9)
                return transects(field, groups, per_line, along=trend_axis(answers), seed=seed)
            case "clusters":
                return clusters(field, groups, self.group, seed=seed)
            case "two stages":
                across = math.ceil(math.sqrt(6 * groups / field._filled))
                return multistage(field, (groups, self.group), [field._sides / across], seed=seed)
        return path(field, n, self.kind, seed=seed)

    def _draw(self, seed: Seed) -> Layout:
        """Return one layout. The finite population correction is kept only where it is sure to apply."""
        layout = self._lay_out(seed)
        if self.chart is None and population_of(self.field, self.answers) < math.inf:
            return layout
        return replace(layout, _drawn_scheme=replace(layout._drawn_scheme, finite=False, population=None))

    def draws(self, rng: np.random.Generator) -> Iterator[Layout]:
        """Yield layouts without end. In an odd field, those too small for a standard error are skipped."""
        misses = 0
        while (misses := misses + 1) < _MOST_MISSES:
            with suppress(MissedField):
                if (layout := self._draw(rng))._drawn_scheme.independent > 1:
                    misses = 0
                    yield layout
        raise ValueError(
            "This protocol leaves one unit or group in the field, so it has no variance. Add some."
        )

    @cached_property
    def layout(self) -> Layout:
        """The layout that goes to the field. A grid's start is redrawn if the outline cuts it short."""
        for layout in islice(self.draws(np.random.default_rng(self.answers.seed)), 20):
            if len(layout) >= 0.9 * self.n:
                break
        return layout

    @cached_property
    def walking(self) -> float:
        """The minutes on foot."""
        return self.layout.length / self.answers.speed

    @cached_property
    def minutes(self) -> float:
        """The minutes in all, if every point is visited."""
        answers, layout = self.answers, self.layout
        effort = float(len(layout))
        if answers.zone_cost:
            costs = np.array([answers.zone_cost.get(zone, 1) for zone in [*self.zones, REST]])
            effort = costs[zone_numbers(self.zones, layout.points)].sum()
        return self.walking + effort * answers.minutes_per_unit + len(layout) * answers.minutes_per_analysis
