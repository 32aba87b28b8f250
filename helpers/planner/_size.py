"""Step 3, the size: how many independent units the target needs, or the stop chart that finds out."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from helpers.planner._answers import Answers
from helpers.planner._law import PlanningValues
from helpers.sampling import (
    Binomial,
    IwaoPlan,
    Law,
    NegativeBinomial,
    Poisson,
    PrecisionPlan,
    SequentialPlan,
    precision,
    sample_size,
    sprt,
)
from helpers.sampling.survey import Field

MOST_UNITS = 2000
# A stop chart is first read after this many units, in case of a lucky start.
FIRST_LOOK = 10


def most_units(field: Field) -> int:
    """Return the largest sample that the planner considers."""
    return MOST_UNITS if field.plants is None else min(MOST_UNITS, len(field.plants))


def plants_of(field: Field, answers: Answers) -> float:
    """Return the number of units in the field if each is a whole plant. Otherwise infinity."""
    whole_plants = answers.items == 1 and not answers.slow
    return len(field.plants) if field.plants is not None and whole_plants else math.inf


def population_of(field: Field, answers: Answers) -> float:
    """Return the population for the finite population correction, which only the aim of a mean uses."""
    return plants_of(field, answers) if answers.aim == "mean" else math.inf


def units_needed(values: PlanningValues, population: float = math.inf) -> int:
    """Return the number of independent units that reaches the target."""
    measure, target = values.answers._target
    if measure == "risk":
        low, high = values.levels
        return sample_size(values.law, high, threshold=low, confidence=1 - target, power=1 - target)
    law, mean, confidence = _hardest_estimate(values)
    unlimited = sample_size(law, mean, **{measure: target}, confidence=confidence)
    return math.ceil(unlimited / (1 + unlimited / population))


def predicted(values: PlanningValues, n: Any, sampling_fraction: Any = 0) -> Any:
    """Return the target's measure for ``n`` independent units."""
    measure = values.answers._target[0]
    if measure == "risk":
        return special.ndtr(-np.ptp(values.levels) * np.sqrt(n) / sum(values.deviations))
    law, mean, confidence = _hardest_estimate(values)
    of_one_unit = getattr(precision(law, mean, n=1, confidence=confidence), measure)
    return of_one_unit * np.sqrt(np.maximum(1 - sampling_fraction, 0) / n)


def _hardest_estimate(values: PlanningValues) -> tuple[Law, float, float]:
    """Return the law, mean and confidence that set the precision. For shares: the worst class's."""
    answers = values.answers
    if answers.aim != "shares":
        return values.law, values.mean, answers.confidence
    shares = [0.5] if values.law_source == "equal" else values.law.proportions
    nearest_half = min(shares, key=lambda share: abs(share - 0.5))
    bonferroni = 1 - (1 - answers.confidence) / len(values.law.scores)
    return Binomial(1), nearest_half, bonferroni


def decision_cutoff(values: PlanningValues) -> float:
    """Return the estimate above which to act: it makes the two risks equal, or is midway without a law."""
    if values.law is None:
        return float(np.mean(values.levels))
    return float(np.average(values.levels, weights=values.deviations[::-1]))


def stop_chart(values: PlanningValues, max_n: int, strictness: float = 1) -> SequentialPlan:
    """Return the stop chart. A ``strictness`` above 1 aims beyond the target, and takes more units."""
    measure, target = values.answers._target
    sizes: dict[str, Any] = {"min_n": FIRST_LOOK, "max_n": max_n}
    if measure != "risk":
        stricter: dict[str, Any] = {measure: target / math.sqrt(strictness)}
        return PrecisionPlan(values.law, confidence=values.answers.confidence, **stricter, **sizes)
    risk = target / strictness**2
    if isinstance(values.law, Poisson | Binomial | NegativeBinomial):
        low, high = values.levels
        return sprt(values.law, low, high, risk, risk, **sizes)
    return IwaoPlan(values.law, decision_cutoff(values), confidence=1 - risk, **sizes)


def with_mean_needing(values: PlanningValues, units: float) -> PlanningValues:
    """Assume the mean at which a stop chart would end after about so many units."""
    highest = 0.9 if values.answers.data == "incidence" else 1e4
    means = [float(f"{mean:.2g}") for mean in np.geomspace(1e-3, highest, 57)]
    means = [mean for mean in means if values.law.variance(mean) > 0]
    sizes = np.array([units_needed(replace(values, mean=mean)) for mean in means])
    nearest = np.abs(sizes - max(units, 1.25 * sizes.min())).argmin()
    return replace(values, mean=means[nearest], mean_source="assumed")
