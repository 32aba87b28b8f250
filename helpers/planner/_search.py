"""Find the size at which a kind of layout passes its check, and the size that the time allows."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from helpers.planner._answers import Answers
from helpers.planner._model import FIRST_LOOK, Model
from helpers.planner._protocol import FEWEST_UNITS, GROUPED, Protocol, most_units, population_of
from helpers.planner._rehearsal import Check, rehearse
from helpers.planner._trial_fields import TrialFields
from helpers.sampling.survey._field import Field

SEQUENTIAL = "random, with a stop chart"
FEWEST_GROUPS = 4
_TRIES = 7


@dataclass(frozen=True)
class Trial:
    """A protocol, and how it did in simulation if it could be checked."""

    protocol: Protocol
    check: Check | None = None

    @property
    def passed(self) -> bool:
        """Whether it was checked and kept its promises."""
        return self.check is not None and self.check.passed

    @property
    def in_time(self) -> bool:
        """Whether every point can be visited in the time available."""
        return self.protocol.minutes <= (self.protocol.answers.minutes or math.inf)

    @property
    def expected_minutes(self) -> float:
        """The average time, which is less than the longest if there is a stop chart."""
        stops_early = self.protocol.chart is not None and self.check is not None
        return self.protocol.minutes * (
            self.check.mean_n / self.protocol.n if stops_early and self.check else 1
        )


@dataclass(frozen=True)
class Option:
    """A kind of layout at the formula's size, at the size that it needs, and at the size offered."""

    first: Trial
    needed: Trial
    offered: Trial

    @property
    def ready(self) -> bool:
        """Whether the offer meets both the target and the time."""
        return self.offered.passed and self.offered.in_time


@dataclass(frozen=True)
class Search:
    """Sizes protocols for one field and one model."""

    field: Field
    model: Model

    @property
    def answers(self) -> Answers:
        """The answers behind the model."""
        return self.model.answers

    @cached_property
    def formula_size(self) -> int:
        """The number of independent units that reaches the target."""
        return self.model.size(population_of(self.field, self.answers))

    @cached_property
    def _trial_fields(self) -> TrialFields:
        return TrialFields(self.field, self.model)

    def trial(self, protocol: Protocol) -> Trial:
        """Check a protocol by simulation, if enough is known."""
        return Trial(
            protocol, rehearse(protocol, self.model, self._trial_fields) if self.model.predicts else None
        )

    def protocol(self, kind: str, n: float, *, group: int = 5, effort: float = 1) -> Protocol:
        """Return the protocol nearest to ``n`` units that makes sense in this field."""
        most, n = most_units(self.field), math.ceil(n - 1e-9)
        if kind == SEQUENTIAL:
            n = min(max(n, FIRST_LOOK), most)
            step = 5 * max(1, round(n / 80))
            n = max(n - n % step, FIRST_LOOK)
            return Protocol(self.field, self.answers, "random", n, step, self.model.chart(n, effort))
        draft = Protocol(self.field, self.answers, kind, min(max(n, FEWEST_UNITS), most), group)
        if kind == "transects":
            # Longer lines cost no more walking, so there are never more lines than points on each.
            lines = max(FEWEST_GROUPS, min(math.ceil(n / group), math.isqrt(draft.n)))
            return replace(draft, n=lines * math.ceil(draft.n / lines), group=math.ceil(draft.n / lines))
        if kind in GROUPED:
            return replace(draft, n=group * max(FEWEST_GROUPS, math.ceil(draft.n / group)))
        if kind == "stratified":
            return replace(draft, n=min(max(draft.n, 3 * draft.strata), most))
        return draft

    def affordable(self, kind: str, most: int, *, group: int = 5, effort: float = 1) -> Protocol:
        """Return the largest protocol of at most ``most`` units that fits the time, or else the smallest."""
        answers, low = self.answers, 1
        cheapest = answers.minutes_per_unit * min([1, *(answers.zone_cost or {}).values()])
        high = int(min(most, (answers.minutes or math.inf) / (cheapest + answers.minutes_per_analysis)))
        while low < high:
            middle = (low + high + 1) // 2
            fits = Trial(self.protocol(kind, middle, group=group, effort=effort)).in_time
            low, high = (middle, high) if fits else (low, middle - 1)
        return self.protocol(kind, low, group=group, effort=effort)

    def option(self, kind: str, *, group: int = 5) -> Option:
        """Start at the formula's size, enlarge it while the check fails, then cut it to the time."""
        # A stop chart needs room to run on in a field that is harder than expected.
        room = 1 if kind != SEQUENTIAL else 1.5 if self.answers.aim == "threshold" else 2
        size, effort = max(room * self.formula_size, 2 * FIRST_LOOK if kind == SEQUENTIAL else 0), 1.0
        first = needed = self.trial(self.protocol(kind, size, group=group))
        for _ in range(_TRIES):
            if needed.check is None or needed.passed or needed.protocol.n >= most_units(self.field):
                break
            effort *= needed.check._shortfall
            size = (
                max(size, len(needed.protocol.layout) if kind != SEQUENTIAL else 0) * needed.check._shortfall
            )
            needed = self.trial(self.protocol(kind, size, group=group, effort=effort))
        if needed.in_time:
            return Option(first, needed, needed)
        return Option(
            first, needed, self.trial(self.affordable(kind, needed.protocol.n, group=group, effort=effort))
        )
